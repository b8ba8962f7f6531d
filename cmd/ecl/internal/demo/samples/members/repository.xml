<?xml version="1.0" encoding="UTF-8"?>
<records xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:dcterms="http://purl.org/dc/terms/">
  <record>
    <dc:title>Plate Tectonics: An Interactive Globe</dc:title>
    <dc:description>Drag the continents back through 250 million years and watch ridges, trenches and mountain belts form at the plate boundaries.</dc:description>
    <dc:subject>plate tectonics</dc:subject><dc:subject>continental drift</dc:subject><dc:subject>geology</dc:subject>
    <dc:creator>Example Geoscience Institute</dc:creator><dc:date>2023-03-14</dc:date><dc:language>en</dc:language>
    <dc:type>simulation</dc:type><dcterms:educationLevel>secondary education</dcterms:educationLevel>
    <dc:identifier>https://geoscience.example/plate-tectonics-an-interactive-globe</dc:identifier><dc:rights>https://creativecommons.org/licenses/by/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Plate Tectonics and Earthquake Hazard</dc:title>
    <dc:description>A case study in which students use fault maps and shaking records to advise a coastal town on its building code.</dc:description>
    <dc:subject>plate tectonics</dc:subject><dc:subject>earthquakes</dc:subject><dc:subject>risk</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2022-04-19</dc:date><dc:language>en</dc:language>
    <dc:type>case study</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://college.example/plate-tectonics-and-earthquake-hazard</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-nc/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Plate Tectonics Question Bank</dc:title>
    <dc:description>Eighty questions with feedback on boundaries, hot spots and the evidence for sea-floor spreading.</dc:description>
    <dc:subject>plate tectonics</dc:subject><dc:subject>geology</dc:subject>
    <dc:creator>Example Schools Network</dc:creator><dc:date>2024-08-26</dc:date><dc:language>en</dc:language>
    <dc:type>assessment</dc:type><dcterms:educationLevel>secondary education</dcterms:educationLevel>
    <dc:identifier>https://schools.example/plate-tectonics-question-bank</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
  <record>
    <dc:title>Reading Rocks in the Field</dc:title>
    <dc:description>A guide to logging an outcrop, measuring dip and strike, and relating folds to plate tectonics.</dc:description>
    <dc:subject>field work</dc:subject><dc:subject>structural geology</dc:subject>
    <dc:creator>Example Geoscience Institute</dc:creator><dc:date>2019-06-03</dc:date><dc:language>en</dc:language>
    <dc:type>tutorial</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://geoscience.example/reading-rocks-in-the-field</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-nc-sa/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Statistics from Scratch</dc:title>
    <dc:description>An open textbook on sampling, estimation, hypothesis tests and regression, with worked examples and data for every chapter.</dc:description>
    <dc:subject>statistics</dc:subject><dc:subject>probability</dc:subject><dc:subject>regression</dc:subject>
    <dc:creator>Example Open Press</dc:creator><dc:date>2022-08-01</dc:date><dc:language>en</dc:language>
    <dc:type>textbook</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://press.example/statistics-from-scratch</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-sa/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Safe Handling of Laboratory Chemicals</dc:title>
    <dc:description>Labels, data sheets, storage and spills: the induction that comes before any bench work.</dc:description>
    <dc:subject>laboratory safety</dc:subject><dc:subject>chemistry</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2025-01-06</dc:date><dc:language>en</dc:language>
    <dc:type>course</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://college.example/safe-handling-of-laboratory-chemicals</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
  <record>
    <dc:title>Taking Blood Pressure</dc:title>
    <dc:description>Cuff size, posture and the five sounds, with recordings to practise on.</dc:description>
    <dc:subject>nursing</dc:subject><dc:subject>clinical skills</dc:subject>
    <dc:creator>Example School of Health</dc:creator><dc:date>2021-09-13</dc:date><dc:language>en</dc:language>
    <dc:type>video</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://health.example/taking-blood-pressure</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-nc/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Dosage Calculations for Nurses</dc:title>
    <dc:description>Tablets, liquids and drip rates, in graded problems with full solutions.</dc:description>
    <dc:subject>nursing</dc:subject><dc:subject>pharmacology</dc:subject><dc:subject>numeracy</dc:subject>
    <dc:creator>Example School of Health</dc:creator><dc:date>2023-02-20</dc:date><dc:language>en</dc:language>
    <dc:type>exercise</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://health.example/dosage-calculations-for-nurses</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-nc-sa/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Domestic Wiring Faults</dc:title>
    <dc:description>Trace open circuits and earth faults in a virtual house with a multimeter.</dc:description>
    <dc:subject>electricity</dc:subject><dc:subject>electrical installation</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2022-10-10</dc:date><dc:language>en</dc:language>
    <dc:type>simulation</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://college.example/domestic-wiring-faults</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
  <record>
    <dc:title>Double-Entry Bookkeeping</dc:title>
    <dc:description>From the first journal entry to the balance sheet of a small bakery.</dc:description>
    <dc:subject>accounting</dc:subject><dc:subject>business</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2018-01-15</dc:date><dc:language>en</dc:language>
    <dc:type>course</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://college.example/double-entry-bookkeeping</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-nc/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Welding Joints and Their Defects</dc:title>
    <dc:description>Annotated photographs and radiographs of porosity, undercut and poor fusion.</dc:description>
    <dc:subject>welding</dc:subject><dc:subject>manufacturing</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2016-11-07</dc:date><dc:language>en</dc:language>
    <dc:type>image</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://college.example/welding-joints-and-their-defects</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
  <record>
    <dc:title>Food Hygiene in the Kitchen</dc:title>
    <dc:description>Temperatures, allergens and cross-contamination, with a practice test.</dc:description>
    <dc:subject>food safety</dc:subject><dc:subject>catering</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2024-03-11</dc:date><dc:language>en</dc:language>
    <dc:type>assessment</dc:type><dcterms:educationLevel>training</dcterms:educationLevel>
    <dc:identifier>https://college.example/food-hygiene-in-the-kitchen</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
  <record>
    <dc:title>Giving Feedback That Students Use</dc:title>
    <dc:description>Rubrics, comment banks and peer review for large classes.</dc:description>
    <dc:subject>teaching</dc:subject><dc:subject>assessment</dc:subject>
    <dc:creator>North Example University</dc:creator><dc:date>2020-12-02</dc:date><dc:language>en</dc:language>
    <dc:type>presentation</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://north.example/giving-feedback-that-students-use</dc:identifier><dc:rights>https://creativecommons.org/licenses/by/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Making Course Materials Accessible</dc:title>
    <dc:description>Headings, captions, contrast and alternative text, with a checklist.</dc:description>
    <dc:subject>accessibility</dc:subject><dc:subject>teaching</dc:subject>
    <dc:creator>North Example University</dc:creator><dc:date>2025-05-15</dc:date><dc:language>en</dc:language>
    <dc:type>tutorial</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://north.example/making-course-materials-accessible</dc:identifier><dc:rights>https://creativecommons.org/licenses/by/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Relational Databases and SQL</dc:title>
    <dc:description>Design tables for a lending library, then query them with joins and grouping.</dc:description>
    <dc:subject>databases</dc:subject><dc:subject>SQL</dc:subject><dc:subject>computer science</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2021-08-23</dc:date><dc:language>en</dc:language>
    <dc:type>course</dc:type><dcterms:educationLevel>higher education</dcterms:educationLevel>
    <dc:identifier>https://college.example/relational-databases-and-sql</dc:identifier><dc:rights>https://creativecommons.org/licenses/by-sa/4.0/</dc:rights>
  </record>
  <record>
    <dc:title>Negotiating a Supplier Contract</dc:title>
    <dc:description>A role play for two teams, with confidential briefs and notes for the debrief.</dc:description>
    <dc:subject>negotiation</dc:subject><dc:subject>business</dc:subject>
    <dc:creator>Example Community College</dc:creator><dc:date>2019-03-25</dc:date><dc:language>en</dc:language>
    <dc:type>case study</dc:type><dcterms:educationLevel>adult education</dcterms:educationLevel>
    <dc:identifier>https://college.example/negotiating-a-supplier-contract</dc:identifier><dc:rights>All rights reserved</dc:rights>
  </record>
</records>
