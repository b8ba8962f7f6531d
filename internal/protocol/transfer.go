package protocol

import eclv1 "ecl.example/ecl/proto/ecl/v1"

var submitAction = enumeration[eclv1.SubmitAction]("", "save", "delete")

func gatherRequest(b *binder, r *eclv1.GatherRequest) {
	dateTime.attr(b, "from", &r.From)
	dateTime.attr(b, "until", &r.Until)
	position.attr(b, "count", &r.Count)
	b.attr("provider", &r.Provider)
	b.texts("Collection", &r.Collections)
	b.text("ResumptionToken", &r.Token)
}

func gatherResponse(b *binder, r *eclv1.GatherResponse) {
	flag.attr(b, "more", &r.More)
	many(b, "Record", &r.Records, record)
	b.text("ResumptionToken", &r.Token)
}

func submitRequest(b *binder, r *eclv1.SubmitRequest) {
	submitAction.attr(b, "action", &r.Action)
	b.attr("id", &r.Id)
	b.attr("collection", &r.Collection)
	revision.attr(b, "revision", &r.Revision)
	b.attr("submissionId", &r.SubmissionId)
	b.attr("provider", &r.Provider)
	one(b, "Original", &r.Original, original)
	one(b, "Package", &r.Package, contentPackage)
	attached := r.Package != nil
	b.attachment(&attached)
	if attached != (r.Package != nil) {
		b.failf("Package and Content go together: one gives the size and SHA-256 of the other's bytes")
	}
}

func submitResponse(b *binder, r *eclv1.SubmitResponse) {
	b.attr("id", &r.Id)
	revision.attr(b, "revision", &r.Revision)
}

func requestRequest(b *binder, r *eclv1.RequestRequest) {
	b.attr("id", &r.Id)
	flag.attr(b, "package", &r.Package)
	b.attr("provider", &r.Provider)
}

func requestResponse(b *binder, r *eclv1.RequestResponse) {
	optionalFlag.attr(b, "mayChange", &r.MayChange)
	one(b, "Record", &r.Record, record)
	b.attachment(&r.Attached)
}
