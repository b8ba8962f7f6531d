# A space before a colon or a question mark, or inside guillemets, is written \_ so that it never breaks.
language: Français
site: Ressources pédagogiques
footer: Cherchez dans tous les dépôts du consortium à la fois. Chacun décide de ce que vous pouvez voir, et vous pouvez voir ce qu’il apprend sur vous.
skip: Aller au contenu
nav.label: Principale
nav.submit: Partager
more: "%d de plus"
required: (obligatoire)
try-again: Réessayer
months: janvier février mars avril mai juin juillet août septembre octobre novembre décembre
units.time: j h min s
units.size: o Ko Mo Go

home.title: "Que voulez-vous enseigner ou apprendre\_?"
home.lead: Trouvez des leçons, des cours, des vidéos et plus encore, dans plusieurs dépôts à la fois.
home.searched.one: Vous cherchez dans %s dépôt
home.searched.other: Vous cherchez dans %s dépôts
home.none: Vos recherches n’incluent encore aucun dépôt
home.choose: Choisir les dépôts
home.see-all: Voir tous les dépôts
home.others.one: "%s autre dépôt"
home.others.other: "%s autres dépôts"
home.invitation: Connectez-vous pour chercher dans les dépôts réservés aux membres.
tips: Astuces de recherche
tips.phrase: Ces mots, dans cet ordre
tips.phrase.example: '"tectonique des plaques"'
tips.prefix: Tout mot qui commence ainsi
tips.prefix.example: géo*
tips.not: Le premier mot sans le second
tips.not.example: étoile -naine
tips.or: L’un ou l’autre mot
tips.or.example: volcan OR séisme

search: Rechercher
search.label: Rechercher des ressources pédagogiques
search.placeholder: Un sujet, un titre, un auteur…
search.title: "Résultats pour «\_%s\_»"
search.everything: Toutes les ressources
search.searching: Recherche en cours…
search.total.one: "%s résultat"
search.total.other: "%s résultats"
search.about.one: Environ %s résultat
search.about.other: Environ %s résultats
search.at-least.one: Au moins %s résultat
search.at-least.other: Au moins %s résultats
search.so-far.one: "%s résultat pour l’instant"
search.so-far.other: "%s résultats pour l’instant"
search.nothing: Aucun résultat
search.no-answer: Aucun dépôt n’a pu être consulté
search.empty: Vérifiez l’orthographe, essayez moins de mots ou des mots plus généraux, ou terminez un mot par * pour en trouver toutes les formes.
search.empty-filtered: Rien ne correspond à ces filtres. Retirez-en un ci-dessus pour élargir la recherche.
search.past-the-end: Il n’y a pas d’autres résultats.
search.first-page: Aller à la première page
search.none-selected: Vos recherches n’incluent aucun dépôt.
search.unknown-repository: Cette adresse désigne un dépôt qui n’est plus répertorié.
search.everywhere: Chercher dans vos dépôts habituels
search.filters: Filtres appliqués
search.remove: Retirer le filtre
search.answers: Réponse de chaque dépôt
search.more-answers: "%d autres dépôts"
search.sign-in: Connectez-vous pour chercher dans d’autres dépôts
search.refine: Trier et filtrer
search.held-by: Dans
search.and-more: et %d autres
sort: Trier par
sort.relevance: Pertinence
sort.title: Titre
sort.newest: Plus récents
sort.oldest: Plus anciens
pages: Pages de résultats
pages.page: Page %s
pages.previous: Précédente
pages.next: Suivante
answer.waiting: recherche en cours…
answer.timeout: Il n’a pas répondu à temps, et ses résultats manquent donc.
answer.error: Il n’a pas pu être consulté, et ses résultats manquent donc.
refused.policy: Ses règles ne vous donnent pas accès.
refused.judged-by: "Il demande\_: %s."
refused.missing: "Il vous refuse l’accès, car il n’a pas reçu\_: %s."
refused.see: Voir ce qu’il apprend sur vous
refused.sign-in: Vous devez d’abord vous connecter.
refused.account: Il exige un compte valide qui lui est propre.
refused.give-account: Saisir votre compte

export.all: Exporter en CSV
export.first: Exporter les %s premiers en CSV
export.separator: ";"
export.file: résultats.csv
export.partial-file: résultats-incomplets.csv
export.failed: Les dépôts n’ont pas répondu pendant toute l’exportation, et aucun fichier n’a donc été créé. Réessayez.

record.back: Retour aux résultats
record.untitled: Sans titre
record.open: Ouvrir la ressource
record.open-at: sur %s
record.download: Télécharger le paquet
record.download-size: "%s, pour votre plateforme de cours"
record.nowhere: Le dépôt ne donne aucune adresse web pour cette ressource.
record.no-licence: Aucune n’est indiquée. Demandez à l’auteur avant de la réutiliser.
record.undescribed: Le dépôt n’a aucune description de cette ressource.
record.details: Détails
record.metadata: Télécharger les métadonnées d’origine
record.withdraw: Retirer cette ressource
allows.anything: Vous pouvez en faire tout usage, sans autorisation.
allows.adapt: Vous pouvez la copier, la diffuser et l’adapter.
allows.copy: Vous pouvez la copier et la diffuser.
allows.by: Citez l’auteur.
allows.nc: N’en faites pas d’usage commercial.
allows.sa: Diffusez vos adaptations sous la même licence.
allows.nd: Ne diffusez pas de version modifiée.

field.title: Titre
field.other-titles: Autres titres
field.creators: Auteurs
field.publisher: Éditeur
field.date: Date
field.year: Année
field.type: Type
field.level: Niveau
field.audience: Public
field.age: Âge
field.time: Durée
field.difficulty: Difficulté
field.interactivity: Interactivité
field.language: Langue
field.licence: Licence
field.subjects: Sujets
field.description: Description
field.format: Format
field.link: Adresse web
field.location: Emplacement
field.identifiers: Identifiants
field.repositories: Dépôts
field.record: Notice

repositories: Dépôts
repositories.lead: Choisissez où portent vos recherches. Vos choix sont conservés d’une visite à l’autre.
repositories.lead-anonymous: Tout le monde peut chercher dans les dépôts ouverts. Les autres exigent le compte de votre établissement.
repositories.find: Trouver
repositories.find-label: Trouver un dépôt
repositories.placeholder: Un nom ou un sujet
repositories.none: Aucun dépôt n’a été trouvé.
repository.browse: Parcourir ses ressources
repository.new: Nouveau
repository.new-hint: Ce dépôt est apparu ici au cours des deux dernières semaines. Vérifiez qui le gère et ce qu’il apprend sur vous.
repository.barred: Indisponible dans votre établissement
repository.barred-hint: Votre établissement n’envoie rien à ce dépôt, qui ne peut donc pas être consulté.
access.anonymous: Ouvert à tous
access.username: A ses propres comptes
access.federated: Par votre établissement
selection.in: Dans vos recherches
selection.select: Ajouter à mes recherches
selection.drop: Retirer
selection.forgets: Le retirer efface aussi le compte ou le consentement que vous avez donné.

account: Votre compte dans ce dépôt
account.missing: Votre compte est requis
account.lead: Ce dépôt gère ses propres comptes. Saisissez le vôtre une fois, et il sera conservé, chiffré, pour vos recherches.
account.sign-in: Ce dépôt gère ses propres comptes. Connectez-vous d’abord à votre établissement, puis saisissez le vôtre ici.
account.stored: "Vos recherches utilisent le compte «\_%s\_»."
account.username: Identifiant dans ce dépôt
account.password: Mot de passe dans ce dépôt
account.password-hint: Il est transmis au dépôt. Ne saisissez pas le mot de passe de votre établissement.
account.save: Enregistrer le compte
account.change: Changer de compte ou de mot de passe
account.forget: Oublier ce compte
account.none: "Pas encore de compte\_?"
account.register: S’inscrire sur %s
account.wrong: Le dépôt n’accepte pas cet identifiant et ce mot de passe. Aucun compte n’est donc conservé.

learns: Ce que ce dépôt apprend sur vous
learns.anonymous: Rien qui vous concerne. Il ne reçoit ni nom, ni compte, ni pseudonyme.
learns.username: L’identifiant et le mot de passe de votre compte dans ce dépôt. Il sait donc quelles recherches viennent de ce compte. Votre établissement ne lui dit rien de plus.
learns.federated: Voici exactement ce qu’il reçoit avec chacune de vos demandes.
learns.federated-ahead: Votre établissement, le rôle que vous y avez, et un pseudonyme aléatoire à la place de votre nom.
learns.asks: "Il demande aussi\_: %s."
learns.sign-in: Connectez-vous pour voir les valeurs exactes
learns.unknown: Impossible de l’afficher pour l’instant. Pour la même raison, aucune demande ne peut lui être envoyée.
learns.always: Comme tout dépôt, il voit ce que vous y cherchez, ouvrez ou partagez, et de quel établissement vient le serveur qui l’interroge.
learns.together: Une recherche parvient à tous vos dépôts au même moment, et ils pourraient donc recouper leurs informations. Un dépôt où vous avez un compte pourrait alors relier ce compte à votre pseudonyme dans un autre, ou à vos recherches dans un dépôt ouvert. Pour l’éviter, ne les interrogez jamais ensemble.
learns.handle: Pseudonyme
learns.handle-hint: Aléatoire, et nouveau à chaque connexion. Il ne vous nomme pas, mais votre établissement peut le relier à vous.
learns.member: Établissement
learns.role: Rôle
learns.identifying: Avec cette information, le dépôt pourrait vous identifier.
learns.allow: Accepter l’envoi
learns.withdraw: Retirer mon consentement
withheld.consent: Aucun envoi sans votre accord.
withheld.absent: "Aucun envoi\_: votre établissement n’a pas cette information."
withheld.policy: "Aucun envoi\_: votre établissement ne communique pas cette information à ce dépôt."
withheld.for-now: Aucun envoi pour l’instant, bien que vous ayez donné votre accord.

sign-in: Se connecter
sign-in.lead: Utilisez le compte de votre établissement. Aucun dépôt n’en voit le mot de passe.
sign-in.campus: Se connecter par votre campus
sign-in.or: ou avec un mot de passe
sign-in.username: Identifiant
sign-in.password: Mot de passe
sign-in.incomplete: Saisissez l’identifiant et le mot de passe.
sign-in.wrong: L’identifiant ou le mot de passe est incorrect.
sign-in.refused: La connexion a échoué. Si cela se reproduit, montrez ceci à votre service d’assistance.
sign-in.unasked: Cette connexion n’a pas été lancée dans ce navigateur, ou a pris trop de temps. Vérifiez que les cookies sont autorisés.
signed-in-as: Session de
sign-out: Déconnexion

submit.title: Partager une ressource
submit.lead: Choisissez le dépôt qui l’accueillera.
submit.nowhere: Aucun des dépôts de vos recherches n’accepte de ressources de ses utilisateurs.
submit.here: Partager ici
submit.to: Partager dans %s
submit.forgets: Ce dépôt ne vous reconnaîtra pas à votre prochaine connexion. Il se peut que vous ne puissiez retirer ce que vous partagez que jusqu’à votre déconnexion, et pendant quelques heures au plus. Ensuite, adressez-vous à son responsable.
submit.describe: Décrire une ressource déjà en ligne
submit.creators-hint: Séparez les noms par des points-virgules. Quiconque trouve la ressource les verra.
submit.subjects-hint: Quelques mots-clés, séparés par des virgules.
submit.unspecified: Non précisé
submit.send: Partager cette ressource
submit.upload: Ou téléverser un paquet ou une notice
submit.file: Fichier
submit.file-hint: Un paquet SCORM ou Common Cartridge d’au plus %s, ou une notice en LOM, Dublin Core ou JSON-LD.
submit.send-file: Téléverser le fichier
submit.sending: Envoi en cours…
submit.no-title: Donnez un titre à la ressource.
submit.no-link: Donnez l’adresse web complète de la ressource, commençant par https:// ou http://.
submit.no-file: Choisissez un fichier qui n’est pas vide.
submit.document: Ce fichier n’est ni un paquet ni une notice. Mettez le document en ligne, puis décrivez-le avec le premier formulaire.
submit.too-large: Le fichier dépasse %s, le maximum pour ce genre de fichier.
submit.signed-out: Aucune session n’est ouverte, et rien n’a donc été enregistré. Connectez-vous dans un autre onglet, puis renvoyez ce formulaire.
submit.again: Ce formulaire datait d’une session précédente, et rien n’a donc été enregistré. Vérifiez-le, puis renvoyez-le.
withdraw.title: "Retirer cette ressource\_?"
withdraw.lead: Elle sera supprimée de %s pour tout le monde, avec son paquet si elle en a un.
withdraw.not-yours: Le dépôt ne reconnaît pas cette ressource comme l’une des vôtres, ou ne vous permet plus de la modifier. Pour la faire retirer, adressez-vous à son responsable.
withdraw.confirm: La retirer
withdraw.cancel: La garder

notice.ended: Votre session a pris fin. Reconnectez-vous pour accéder à tous vos dépôts.
notice.signed-out: Votre session est fermée.
notice.signed-out-campus: Votre session est fermée ici. Pour fermer aussi celle de votre campus, quittez le navigateur.
notice.select: Le dépôt fait maintenant partie de vos recherches.
notice.needs-account: Le dépôt fait maintenant partie de vos recherches. Il répondra dès que vous aurez saisi votre compte ci-dessous.
notice.drop: Le dépôt ne fait plus partie de vos recherches.
notice.account: Votre compte fonctionne et a été enregistré.
notice.account-untried: Votre compte a été enregistré. Il n’a pas pu être vérifié pour l’instant.
notice.forget: Votre compte a été oublié.
notice.allow: Vous avez donné votre consentement. Vous pouvez le retirer ici à tout moment.
notice.withdraw: Vous avez retiré votre consentement. Le dépôt ne reçoit plus cette information.
notice.submitted: Merci. La ressource a été enregistrée.
notice.submitted-unseen: Merci. La ressource a été enregistrée, mais le dépôt ne vous la montre pas pour l’instant.
notice.withdrawn: La ressource a été retirée.

error.title: Cela n’a pas fonctionné
error.home: Aller à la page de recherche
error.no-page: Cette page n’existe pas. Vérifiez l’adresse.
error.not-found: Cette ressource ou ce dépôt est introuvable. Il se peut qu’on l’ait retiré, ou qu’il vous soit masqué.
error.stale-form: Le formulaire a expiré, ou vient d’un autre site. Revenez en arrière, rechargez la page et réessayez. Les cookies doivent être autorisés.
error.form-size: Le formulaire dépasse %s. Revenez en arrière et raccourcissez le texte.
error.slow: La demande est arrivée trop lentement. Vérifiez votre connexion, puis réessayez.
error.cut-short: La demande n’est pas arrivée en entier. Réessayez.
error.too-large: C’est plus que ce que le service accepte.
error.not-accepted: Cela n’a pas été accepté.
error.conflict: Le dépôt a déjà cette ressource, ou elle vient d’être modifiée. Rien n’a été enregistré.
error.throttled.one: Il y a eu trop de tentatives. Réessayez dans %s minute.
error.throttled.other: Il y a eu trop de tentatives. Réessayez dans %s minutes.
error.unavailable: Le service ne répond pas pour l’instant. Réessayez dans un moment.
error.internal: Une erreur s’est produite, et elle ne vient pas de vous. Si cela se reproduit, prévenez votre service d’assistance.
limit.query: La recherche est trop longue. Raccourcissez-la.
limit.query_clauses: La recherche compte trop de mots ou de filtres. Retirez-en.
limit.submitter_packages: Vos paquets dépasseraient la place qui vous revient dans ce dépôt. Retirez-en, ou demandez plus de place à son responsable.
limit.submitter_records: Vous avez épuisé la place qui vous revient dans ce dépôt. Demandez-en davantage à son responsable.
limit.submitter_collections: Vous avez atteint le nombre de collections dans lesquelles ce dépôt vous permet de partager. Adressez-vous à son responsable.
limit.member_shares: Vous et d’autres utilisateurs avez épuisé la place qui vous revient ensemble dans ce dépôt. Demandez-en davantage à son responsable.
limit.paging_depth: On ne peut pas aller aussi loin dans les résultats. Précisez la recherche avec un filtre ou un autre mot.

attribute.eduPersonAffiliation: Votre statut
attribute.eduPersonScopedAffiliation: Votre statut dans votre établissement
attribute.eduPersonPrimaryAffiliation: Votre statut principal
attribute.eduPersonOrgUnitDN: Votre département
attribute.eduPersonPrincipalName: Votre identifiant de campus
attribute.eduPersonEntitlement: Vos droits d’accès
attribute.eduPersonAssurance: Le niveau de vérification de votre identité
attribute.eduPersonUniqueId: Votre identifiant permanent
attribute.eduPersonOrcid: Votre identifiant ORCID
attribute.isMemberOf: Vos groupes
attribute.schacHomeOrganization: Le domaine de votre établissement
attribute.o: Votre organisation
attribute.ou: Votre unité
attribute.preferredLanguage: Votre langue préférée
attribute.cn: Votre nom complet
attribute.sn: Votre nom de famille
attribute.givenName: Votre prénom
attribute.displayName: Votre nom
attribute.uid: Votre identifiant
attribute.mail: Votre adresse électronique
attribute.subject-id: Votre identifiant dans tous les services
attribute.pairwise-id: Un pseudonyme durable, propre à ce dépôt

type.activity: Activité
type.animation: Animation
type.article: Article
type.assessment: Évaluation
type.audio: Audio
type.book: Livre
type.case study: Étude de cas
type.course: Cours
type.dataset: Jeu de données
type.diagram: Schéma
type.exercise: Exercice
type.experiment: Expérience
type.game: Jeu
type.image: Image
type.interactive: Ressource interactive
type.lecture: Exposé
type.lesson: Leçon
type.lesson plan: Scénario pédagogique
type.map: Carte
type.presentation: Présentation
type.simulation: Simulation
type.software: Logiciel
type.text: Texte
type.textbook: Manuel
type.thesis: Thèse
type.tutorial: Tutoriel
type.video: Vidéo
type.web page: Page web
type.worksheet: Fiche de travail
level.preschool: Préscolaire
level.primary education: Primaire
level.secondary education: Secondaire
level.school: Enseignement scolaire
level.higher education: Enseignement supérieur
level.training: Formation professionnelle
level.adult education: Éducation des adultes
audience.learner: Apprenants
audience.teacher: Enseignants
audience.author: Auteurs
audience.manager: Gestionnaires
audience.parent: Parents
difficulty.very easy: Très facile
difficulty.easy: Facile
difficulty.medium: Moyenne
difficulty.difficult: Difficile
difficulty.very difficult: Très difficile
interactivity.active: Active
interactivity.expositive: Magistrale
interactivity.mixed: Mixte
licence.All rights reserved: Tous droits réservés
licence.Public domain: Domaine public
