<?xml version="1.0" encoding="UTF-8"?>
<records xmlns="http://ltsc.ieee.org/xsd/LOM">
  <lom>
    <general>
      <title><string language="fr">Tectonique des plaques et formation des Alpes</string></title><language>fr</language>
      <description><string language="fr">De l’ouverture d’un océan à la collision : un cours illustré de coupes et de photographies de terrain.</string></description>
      <keyword><string language="fr">tectonique des plaques</string></keyword><keyword><string language="fr">plate tectonics</string></keyword><keyword><string language="fr">orogenèse</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2020-11-16</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/tectonique-des-plaques-et-formation</location></technical>
    <educational><learningResourceType><value>course</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Thermodynamique : les deux principes</string></title><language>fr</language>
      <description><string language="fr">Énergie, entropie et machines thermiques, avec des problèmes d’examen corrigés.</string></description>
      <keyword><string language="fr">thermodynamique</string></keyword><keyword><string language="fr">physique</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2018-09-10</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/thermodynamique-les-deux-principes</location></technical>
    <educational><learningResourceType><value>course</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Algorithmes sur les graphes</string></title><language>fr</language>
      <description><string language="fr">Parcours, plus courts chemins et arbres couvrants, animés étape par étape.</string></description>
      <keyword><string language="fr">algorithmique</string></keyword><keyword><string language="fr">informatique</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2023-01-23</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/algorithmes-sur-les-graphes</location></technical>
    <educational><learningResourceType><value>animation</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Introduction à la phonétique</string></title><language>fr</language>
      <description><string language="fr">Écouter, transcrire et analyser les voyelles du français sur des spectrogrammes.</string></description>
      <keyword><string language="fr">linguistique</string></keyword><keyword><string language="fr">phonétique</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2017-10-02</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/introduction-a-la-phonetique</location></technical>
    <educational><learningResourceType><value>audio</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Le droit d’auteur dans l’enseignement</string></title><language>fr</language>
      <description><string language="fr">Ce que permettent l’exception pédagogique et les licences libres, en dix cas pratiques.</string></description>
      <keyword><string language="fr">droit d’auteur</string></keyword><keyword><string language="fr">ressources éducatives libres</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2025-09-08</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/le-droit-d-auteur-dans</location></technical>
    <educational><learningResourceType><value>case study</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Philosophie des Lumières</string></title><language>fr</language>
      <description><string language="fr">Raison, tolérance et contrat social : huit conférences et un recueil de textes.</string></description>
      <keyword><string language="fr">philosophie</string></keyword><keyword><string language="fr">histoire des idées</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2015-01-19</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/philosophie-des-lumieres</location></technical>
    <educational><learningResourceType><value>lecture</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Pharmacocinétique de base</string></title><language>fr</language>
      <description><string language="fr">Faites varier la dose et l’intervalle pour garder une concentration efficace et sûre.</string></description>
      <keyword><string language="fr">pharmacologie</string></keyword><keyword><string language="fr">médecine</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2022-03-07</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/pharmacocinetique-de-base</location></technical>
    <educational><learningResourceType><value>simulation</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>All rights reserved</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Cartographier avec un SIG</string></title><language>fr</language>
      <description><string language="fr">Projections, couches et requêtes spatiales, appliquées au risque d’inondation.</string></description>
      <keyword><string language="fr">géomatique</string></keyword><keyword><string language="fr">géographie</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2024-05-13</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/cartographier-avec-un-sig</location></technical>
    <educational><learningResourceType><value>tutorial</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-sa/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Macroéconomie : inflation et chômage</string></title><language>fr</language>
      <description><string language="fr">Les modèles de base confrontés à cinquante ans de données.</string></description>
      <keyword><string language="fr">économie</string></keyword><keyword><string language="fr">politique monétaire</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2021-08-30</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/macroeconomie-inflation-et-chomage</location></technical>
    <educational><learningResourceType><value>textbook</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by-nc/4.0/</string></description></rights>
  </lom>
  <lom>
    <general>
      <title><string language="fr">Écologie des populations</string></title><language>fr</language>
      <description><string language="fr">Croissance, compétition et prédation : des modèles à ajuster sur des comptages réels.</string></description>
      <keyword><string language="fr">écologie</string></keyword><keyword><string language="fr">modélisation</string></keyword>
    </general>
    <lifeCycle><contribute><role><value>author</value></role><entity>BEGIN:VCARD&#10;VERSION:3.0&#10;FN:Université de l’Exemple&#10;END:VCARD</entity><date><dateTime>2019-04-15</dateTime></date></contribute></lifeCycle>
    <technical><location>https://universite.example/ecologie-des-populations</location></technical>
    <educational><learningResourceType><value>exercise</value></learningResourceType><context><value>higher education</value></context></educational>
    <rights><description><string>https://creativecommons.org/licenses/by/4.0/</string></description></rights>
  </lom>
</records>
