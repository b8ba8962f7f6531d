<lom xmlns="http://ltsc.ieee.org/xsd/LOM">
  <general>
    <identifier><entry>tides</entry></identifier>
    <title><string language="fr">Marées &amp; lune</string><string language="en">Tides and the Moon</string></title>
    <language>fr</language>
    <description><string>Pourquoi la mer monte.</string></description>
    <keyword><string>océans</string></keyword>
  </general>
  <lifeCycle>
    <contribute><role><value>author</value></role><entity>Example Author</entity><date><dateTime>2024-03-01</dateTime></date></contribute>
    <contribute><role><value>publisher</value></role><entity>Example Press</entity></contribute>
  </lifeCycle>
  <technical><format>text/html</format><location>https://lessons.example/tides</location></technical>
  <educational>
    <learningResourceType><value>exercise</value></learningResourceType>
    <context><value>school</value></context>
  </educational>
  <rights><description><string>CC BY 4.0</string></description></rights>
</lom>
