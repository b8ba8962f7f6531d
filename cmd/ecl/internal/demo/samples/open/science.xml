<?xml version="1.0" encoding="UTF-8"?>
<records xmlns="http://ltsc.ieee.org/xsd/LOM">
  <lom>
    <general>
      <title><string language="en">Plate Tectonics: An Interactive Globe</string></title><language>en</language>
      <description><string language="en">Drag the continents back through 250 million years and watch ridges, trenches and mountain belts form at the plate boundaries.</string></description>
      <keyword><string language="en">plate tectonics</string></keyword><keyword><string language="en">continental drift</string></keyword><keyword><string language="en">geology</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Geoscience Institute&#10;END:VCARD</entity><date><dateTime>2023-03-14</dateTime></date></contribute></lifeCycle>
    <technical><location>https://geoscience.example/plate-tectonics-an-interactive-globe</location></technical>
    <educational><learningResourceType><value>simulation</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="en">Plate Tectonics with Crackers and Custard</string></title><language>en</language>
      <description><string language="en">A kitchen experiment in which pupils model spreading, colliding and sliding plates, and sketch what happens at each boundary.</string></description>
      <keyword><string language="en">plate tectonics</string></keyword><keyword><string language="en">earth science</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Schools Network&#10;END:VCARD</entity><date><dateTime>2018-05-22</dateTime></date></contribute></lifeCycle>
    <technical><location>https://schools.example/plate-tectonics-with-crackers-and</location></technical>
    <educational><learningResourceType><value>experiment</value></learningResourceType><context><value>primary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/publicdomain/zero/1.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="en">Why Volcanoes Line the Pacific</string></title><language>en</language>
      <description><string language="en">A short film that traces the Ring of Fire and explains it by subduction, the part of plate tectonics that recycles the sea floor.</string></description>
      <keyword><string language="en">volcanoes</string></keyword><keyword><string language="en">subduction</string></keyword><keyword><string language="en">plate tectonics</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Museum of Science&#10;END:VCARD</entity><date><dateTime>2021-11-09</dateTime></date></contribute></lifeCycle>
    <technical><location>https://museum.example/why-volcanoes-line-the-pacific</location></technical>
    <educational><learningResourceType><value>video</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">La tectonique des plaques en dix cartes</string></title><language>fr</language>
      <description><string language="fr">Séismes, volcans et âge des fonds océaniques : dix cartes à superposer pour retrouver les frontières des plaques.</string></description>
      <keyword><string language="fr">tectonique des plaques</string></keyword><keyword><string language="fr">plate tectonics</string></keyword><keyword><string language="fr">géologie</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2022-02-17</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/la-tectonique-des-plaques-en</location></technical>
    <educational><learningResourceType><value>map</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Le cycle de l’eau</string></title><language>fr</language>
      <description><string language="fr">Suivez une goutte d’eau de l’océan aux nuages, puis des rivières aux nappes souterraines.</string></description>
      <keyword><string language="fr">cycle de l’eau</string></keyword><keyword><string language="fr">évaporation</string></keyword><keyword><string language="fr">météorologie</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Réseau des écoles de l’Exemple&#10;END:VCARD</entity><date><dateTime>2019-10-07</dateTime></date></contribute></lifeCycle>
    <technical><location>https://ecoles.example/le-cycle-de-l-eau</location></technical>
    <educational><learningResourceType><value>animation</value></learningResourceType><context><value>primary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="en">Photosynthesis in a Jar</string></title><language>en</language>
      <description><string language="en">Count the bubbles from pondweed under lamps of different colours, and graph how light affects the rate of photosynthesis.</string></description>
      <keyword><string language="en">photosynthesis</string></keyword><keyword><string language="en">plants</string></keyword><keyword><string language="en">biology</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Schools Network&#10;END:VCARD</entity><date><dateTime>2020-04-03</dateTime></date></contribute></lifeCycle>
    <technical><location>https://schools.example/photosynthesis-in-a-jar</location></technical>
    <educational><learningResourceType><value>experiment</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="en">Build a Circuit</string></title><language>en</language>
      <description><string language="en">Connect batteries, bulbs and switches on screen, then measure current and voltage to discover Ohm’s law.</string></description>
      <keyword><string language="en">electricity</string></keyword><keyword><string language="en">circuits</string></keyword><keyword><string language="en">physics</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Museum of Science&#10;END:VCARD</entity><date><dateTime>2024-01-25</dateTime></date></contribute></lifeCycle>
    <technical><location>https://museum.example/build-a-circuit</location></technical>
    <educational><learningResourceType><value>simulation</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Les phases de la Lune</string></title><language>fr</language>
      <description><string language="fr">Une maquette animée du Soleil, de la Terre et de la Lune explique les croissants, les quartiers et les éclipses.</string></description>
      <keyword><string language="fr">astronomie</string></keyword><keyword><string language="fr">Lune</string></keyword><keyword><string language="fr">éclipses</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Réseau des écoles de l’Exemple&#10;END:VCARD</entity><date><dateTime>2017-06-12</dateTime></date></contribute></lifeCycle>
    <technical><location>https://ecoles.example/les-phases-de-la-lune</location></technical>
    <educational><learningResourceType><value>animation</value></learningResourceType><context><value>primary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="en">Natural Selection: The Moth Game</string></title><language>en</language>
      <description><string language="en">Play the bird, hunt moths on pale and sooty bark, and see the population change over ten generations.</string></description>
      <keyword><string language="en">evolution</string></keyword><keyword><string language="en">natural selection</string></keyword><keyword><string language="en">biology</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Example Museum of Science&#10;END:VCARD</entity><date><dateTime>2016-09-30</dateTime></date></contribute></lifeCycle>
    <technical><location>https://museum.example/natural-selection-the-moth-game</location></technical>
    <educational><learningResourceType><value>game</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Équilibrer une équation chimique</string></title><language>fr</language>
      <description><string language="fr">Trente exercices progressifs et corrigés sur la conservation de la matière dans les réactions.</string></description>
      <keyword><string language="fr">chimie</string></keyword><keyword><string language="fr">stœchiométrie</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Cégep de l’Exemple&#10;END:VCARD</entity><date><dateTime>2021-01-18</dateTime></date></contribute></lifeCycle>
    <technical><location>https://cegep.example/equilibrer-une-equation-chimique</location></technical>
    <educational><learningResourceType><value>exercise</value></learningResourceType><context><value>secondary education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc-sa/4.0/</string></description></rights>
  </lom>
</records>
