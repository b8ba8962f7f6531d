package protocol

import eclv1 "ecl.example/ecl/proto/ecl/v1"

func record(b *binder, r *eclv1.Record) {
	b.attr("id", &r.Id)
	b.attr("collection", &r.Collection)
	revision.attr(b, "revision", &r.Revision)
	dateTime.attr(b, "modified", &r.Modified)
	flag.attr(b, "deleted", &r.Deleted)
	b.attr("textLanguage", &r.TextLanguage)

	b.text("Title", &r.Title)
	b.texts("OtherTitle", &r.OtherTitles)
	b.text("Description", &r.Description)
	b.texts("Subject", &r.Subjects)
	b.texts("Creator", &r.Creators)
	b.text("Publisher", &r.Publisher)
	b.text("Date", &r.Date)
	b.texts("Language", &r.Languages)
	b.texts("Type", &r.Types)
	b.texts("Format", &r.Formats)
	b.text("Licence", &r.Licence)
	b.text("Rights", &r.Rights)
	b.text("Location", &r.Location)
	b.texts("Identifier", &r.Identifiers)
	b.texts("Level", &r.Levels)
	b.texts("Audience", &r.Audiences)
	b.text("Interactivity", &r.Interactivity)
	b.text("Difficulty", &r.Difficulty)
	b.text("AgeRange", &r.AgeRange)
	b.text("LearningTime", &r.LearningTime)
	one(b, "Original", &r.Original, original)
	one(b, "Package", &r.Package, contentPackage)
}

func original(b *binder, o *eclv1.Original) {
	b.attr("mediaType", &o.MediaType)
	b.attr("schema", &o.Schema)
	base64Binary.content(b, &o.Content)
}

func contentPackage(b *binder, p *eclv1.Package) {
	b.attr("fileName", &p.FileName)
	total.attr(b, "size", &p.Size)
	hexBinary.attr(b, "sha256", &p.Sha256)
}
