# Every language has the same keys, and the same number of %s and %d in each.
language: English
site: Learning resources
footer: Search every repository of the consortium at once. Each one decides what you may see, and you can see what it learns about you.
skip: Skip to the content
nav.label: Main
nav.submit: Share
more: "%d more"
required: (required)
try-again: Try again
months: January February March April May June July August September October November December
units.time: d h min s
units.size: B KB MB GB

home.title: What are you teaching or learning?
home.lead: Find lessons, courses, videos and more, in many repositories at once.
home.searched.one: You are searching %s repository
home.searched.other: You are searching %s repositories
home.none: No repository is in your searches yet
home.choose: Choose repositories
home.see-all: See all repositories
home.others.one: "%s more repository"
home.others.other: "%s more repositories"
home.invitation: Sign in to search the repositories that are reserved for members.
tips: Search tips
tips.phrase: These words, in this order
tips.phrase.example: '"plate tectonics"'
tips.prefix: Any word that starts this way
tips.prefix.example: geo*
tips.not: The first word without the second
tips.not.example: star -dwarf
tips.or: Either word
tips.or.example: volcano OR earthquake

search: Search
search.label: Search for learning resources
search.placeholder: A topic, a title, an author…
search.title: Results for “%s”
search.everything: All resources
search.searching: Searching…
search.total.one: "%s result"
search.total.other: "%s results"
search.about.one: About %s result
search.about.other: About %s results
search.at-least.one: At least %s result
search.at-least.other: At least %s results
search.so-far.one: "%s result so far"
search.so-far.other: "%s results so far"
search.nothing: No results
search.no-answer: No repository could be searched
search.empty: Check the spelling, try fewer or broader words, or end a word with * to find all its forms.
search.empty-filtered: Nothing matches with these filters. Remove one above to widen the search.
search.past-the-end: There are no more results.
search.first-page: Go to the first page
search.none-selected: No repository is in your searches.
search.unknown-repository: This address names a repository that is no longer listed.
search.everywhere: Search your usual repositories
search.filters: Filters in use
search.remove: Remove the filter
search.answers: How each repository answered
search.more-answers: "%d more repositories"
search.sign-in: Sign in to search more repositories
search.refine: Sort and filter
search.held-by: In
search.and-more: and %d more
sort: Sort by
sort.relevance: Best match
sort.title: Title
sort.newest: Newest
sort.oldest: Oldest
pages: Pages of results
pages.page: Page %s
pages.previous: Previous
pages.next: Next
answer.waiting: searching…
answer.timeout: It did not answer in time, so its results are missing.
answer.error: It could not be searched, so its results are missing.
refused.policy: Its rules do not admit you.
refused.judged-by: "It asks for: %s."
refused.missing: "It refuses you, because it was not given: %s."
refused.see: See what it learns about you
refused.sign-in: You need to be signed in for this.
refused.account: It needs a valid account of its own.
refused.give-account: Enter your account

export.all: Export as CSV
export.first: Export the first %s as CSV
export.separator: ","
export.file: results.csv
export.partial-file: results-incomplete.csv
export.failed: The repositories did not answer throughout the export, so no file was made. Try again.

record.back: Back to the results
record.untitled: Untitled
record.open: Open the resource
record.open-at: at %s
record.download: Download the package
record.download-size: "%s, for your learning platform"
record.nowhere: The repository gives no web address for this resource.
record.no-licence: None is stated. Ask the author before you reuse it.
record.undescribed: The repository has no description of this resource.
record.details: Details
record.metadata: Download the original metadata
record.withdraw: Withdraw this resource
allows.anything: You may use it in any way, without asking.
allows.adapt: You may copy, share and adapt it.
allows.copy: You may copy and share it.
allows.by: Credit the author.
allows.nc: Do not use it commercially.
allows.sa: Share your adaptations under the same licence.
allows.nd: Do not share changed versions.

field.title: Title
field.other-titles: Other titles
field.creators: Authors
field.publisher: Publisher
field.date: Date
field.year: Year
field.type: Type
field.level: Level
field.audience: For
field.age: Ages
field.time: Time needed
field.difficulty: Difficulty
field.interactivity: Interactivity
field.language: Language
field.licence: Licence
field.subjects: Subjects
field.description: Description
field.format: Format
field.link: Web address
field.location: Location
field.identifiers: Identifiers
field.repositories: Repositories
field.record: Record

repositories: Repositories
repositories.lead: Choose where your searches go. Your choices are kept from one visit to the next.
repositories.lead-anonymous: Anyone can search the open repositories. The others need your institution’s account.
repositories.find: Find
repositories.find-label: Find a repository
repositories.placeholder: A name or a subject
repositories.none: No repository was found.
repository.browse: Browse its resources
repository.new: New
repository.new-hint: This repository first appeared here in the last two weeks. Look at who runs it, and at what it learns about you.
repository.barred: Not available at your institution
repository.barred-hint: Your institution sends nothing to this repository, so it cannot be searched.
access.anonymous: Open to everyone
access.username: Has its own accounts
access.federated: Through your institution
selection.in: In your searches
selection.select: Add to my searches
selection.drop: Remove
selection.forgets: Removing it also forgets your account or consent there.

account: Your account at this repository
account.missing: Your account is needed
account.lead: This repository keeps its own accounts. Enter yours once, and it will be kept, encrypted, for your searches.
account.sign-in: This repository keeps its own accounts. Sign in at your institution first, and then enter yours here.
account.stored: Your searches use the account “%s”.
account.username: User name there
account.password: Password there
account.password-hint: It is sent to the repository. Do not enter your institution’s password.
account.save: Save the account
account.change: Change the account or its password
account.forget: Forget this account
account.none: No account yet?
account.register: Register at %s
account.wrong: The repository does not accept that user name and password, so no account is kept.

learns: What this repository learns about you
learns.anonymous: Nothing that is about you. It is sent no name, account or handle.
learns.username: The user name and password of your account there, so it knows which searches are that account’s. Your institution tells it nothing more.
learns.federated: This is exactly what it is told with each of your requests.
learns.federated-ahead: Your institution, your role there, and a random handle in place of your name.
learns.asks: "It also asks for: %s."
learns.sign-in: Sign in to see the exact values
learns.unknown: That cannot be shown now, and for the same reason no request can be sent to it.
learns.always: Like every repository, it sees what you search for, open or share there, and which institution’s server is asking.
learns.together: A search reaches all your repositories at the same moment, so they could compare notes. One where you have an account could then join that account to your handle at another, or to your searches at an open one. To prevent that, never search them together.
learns.handle: Handle
learns.handle-hint: Random, and new at each sign-in. It does not name you, but your institution can trace it to you.
learns.member: Institution
learns.role: Role
learns.identifying: With this, the repository could tell who you are.
learns.allow: Agree to send
learns.withdraw: Withdraw consent
withheld.consent: Not sent unless you agree.
withheld.absent: "Not sent: your institution has none for you."
withheld.policy: "Not sent: your institution does not release it to this repository."
withheld.for-now: Not being sent, though you have agreed to it.

sign-in: Sign in
sign-in.lead: Use your institution’s account. No repository sees its password.
sign-in.campus: Sign in through your campus
sign-in.or: or with a password
sign-in.username: User name
sign-in.password: Password
sign-in.incomplete: Enter both the user name and the password.
sign-in.wrong: The user name or the password is wrong.
sign-in.refused: You could not be signed in. If it happens again, show this to your help desk.
sign-in.unasked: This sign-in was not started in this browser, or took too long. Check that cookies are allowed.
signed-in-as: Signed in as
sign-out: Sign out

submit.title: Share a resource
submit.lead: Choose where to share it.
submit.nowhere: None of the repositories in your searches takes resources from its users.
submit.here: Share here
submit.to: Share with %s
submit.forgets: This repository will not recognise you at your next sign-in. You may be able to withdraw what you share only until you sign out, and for a few hours at most. After that, ask its manager.
submit.describe: Describe a resource that is on the web
submit.creators-hint: Separate names with semicolons. Everyone who finds the resource sees them.
submit.subjects-hint: A few keywords, separated by commas.
submit.unspecified: Not stated
submit.send: Share this resource
submit.upload: Or upload a package or a record
submit.file: File
submit.file-hint: A SCORM or Common Cartridge package of up to %s, or one record in LOM, Dublin Core or JSON-LD.
submit.send-file: Upload the file
submit.sending: Uploading…
submit.no-title: Give the resource a title.
submit.no-link: Give the resource’s whole web address, starting with https:// or http://.
submit.no-file: Choose a file that is not empty.
submit.document: That file is neither a package nor a record. Put the document on the web, and describe it with the first form.
submit.too-large: The file is larger than %s, which is the most for its kind.
submit.signed-out: You are not signed in, so nothing was saved. Sign in from another tab, and then send this form again.
submit.again: This form was from an earlier sign-in, so nothing was saved. Check it, and send it again.
withdraw.title: Withdraw this resource?
withdraw.lead: It will be deleted from %s for everyone, with its package if it has one.
withdraw.not-yours: The repository does not know this resource as one that you shared, or no longer lets you change it. To have it withdrawn, ask the repository’s manager.
withdraw.confirm: Withdraw it
withdraw.cancel: Keep it

notice.ended: Your sign-in has ended. Sign in again to reach all your repositories.
notice.signed-out: You have signed out.
notice.signed-out-campus: You have signed out here. To sign out of your campus too, close the browser.
notice.select: The repository is now in your searches.
notice.needs-account: The repository is now in your searches. It will answer once you enter your account below.
notice.drop: The repository is no longer in your searches.
notice.account: Your account works, and has been saved.
notice.account-untried: Your account has been saved. It could not be checked just now.
notice.forget: Your account has been forgotten.
notice.allow: You have given your consent. You can withdraw it here at any time.
notice.withdraw: You have withdrawn your consent. The repository is no longer sent this.
notice.submitted: Thank you. The resource has been saved.
notice.submitted-unseen: Thank you. The resource has been saved, though the repository does not show it to you now.
notice.withdrawn: The resource has been withdrawn.

error.title: That did not work
error.home: Go to the search page
error.no-page: There is no such page. Check the address.
error.not-found: That resource or repository was not found. It may have been withdrawn, or be hidden from you.
error.stale-form: The form has expired, or came from another site. Go back, reload the page and try again. Cookies must be allowed.
error.form-size: The form holds more than %s. Go back and shorten the text.
error.slow: The request arrived too slowly. Check your connection, and try again.
error.cut-short: The request did not arrive whole. Try again.
error.too-large: That is more than the service accepts.
error.not-accepted: That was not accepted.
error.conflict: The repository already has this resource, or it has just been changed. Nothing was saved.
error.throttled.one: There have been too many attempts. Try again in %s minute.
error.throttled.other: There have been too many attempts. Try again in %s minutes.
error.unavailable: The service is not answering just now. Try again in a moment.
error.internal: Something went wrong that is not your doing. If it happens again, tell your help desk.
limit.query: The search is too long. Shorten it.
limit.query_clauses: The search has too many words or filters. Remove some.
limit.submitter_packages: Your packages would take more than your share of this repository. Withdraw some, or ask its manager for more room.
limit.submitter_records: You have used up your share of this repository. Ask its manager for more room.
limit.submitter_collections: You have shared in as many of this repository’s collections as it allows. Ask its manager.
limit.member_shares: You and other users have together used up your share of this repository. Ask its manager for more room.
limit.paging_depth: Results cannot be paged this far. Narrow the search with a filter or another word.

attribute.eduPersonAffiliation: Your status
attribute.eduPersonScopedAffiliation: Your status at your institution
attribute.eduPersonPrimaryAffiliation: Your main status
attribute.eduPersonOrgUnitDN: Your department
attribute.eduPersonPrincipalName: Your campus user name
attribute.eduPersonEntitlement: Your entitlements
attribute.eduPersonAssurance: How well your identity was checked
attribute.eduPersonUniqueId: Your permanent identifier
attribute.eduPersonOrcid: Your ORCID iD
attribute.isMemberOf: Your groups
attribute.schacHomeOrganization: Your institution’s domain
attribute.o: Your organisation
attribute.ou: Your unit
attribute.preferredLanguage: Your preferred language
attribute.cn: Your full name
attribute.sn: Your surname
attribute.givenName: Your given name
attribute.displayName: Your name
attribute.uid: Your user name
attribute.mail: Your email address
attribute.subject-id: Your identifier at every service
attribute.pairwise-id: A lasting pseudonym, for this repository only

type.activity: Activity
type.animation: Animation
type.article: Article
type.assessment: Assessment
type.audio: Audio
type.book: Book
type.case study: Case study
type.course: Course
type.dataset: Dataset
type.diagram: Diagram
type.exercise: Exercise
type.experiment: Experiment
type.game: Game
type.image: Image
type.interactive: Interactive
type.lecture: Lecture
type.lesson: Lesson
type.lesson plan: Lesson plan
type.map: Map
type.presentation: Presentation
type.simulation: Simulation
type.software: Software
type.text: Text
type.textbook: Textbook
type.thesis: Thesis
type.tutorial: Tutorial
type.video: Video
type.web page: Web page
type.worksheet: Worksheet
level.preschool: Preschool
level.primary education: Primary education
level.secondary education: Secondary education
level.school: School
level.higher education: Higher education
level.training: Training
level.adult education: Adult education
audience.learner: Learners
audience.teacher: Teachers
audience.author: Authors
audience.manager: Managers
audience.parent: Parents
difficulty.very easy: Very easy
difficulty.easy: Easy
difficulty.medium: Medium
difficulty.difficult: Difficult
difficulty.very difficult: Very difficult
interactivity.active: Active
interactivity.expositive: Expository
interactivity.mixed: Mixed
licence.All rights reserved: All rights reserved
licence.Public domain: Public domain
