package registry

import (
	"context"
	"strings"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/limits"
	"ecl.example/ecl/internal/protocol/uddi"
	"ecl.example/ecl/internal/soap"
	"ecl.example/ecl/internal/xml/xmltree"
)

const (
	// maxLogin has room for a credential with a large PNC.
	maxLogin = 16 << 10
	// maxElement has room for the longest values of any element of an inquiry, and its indentation.
	maxElement = 4 << 10
)

// uddiAPI serves UDDI's inquiry, publication and security calls at one endpoint.
type uddiAPI struct {
	catalogue *catalogue
	gate      *gate
	limits    limits.Limits
}

// operation is one UDDI call.
type operation struct {
	do func(*uddiAPI, context.Context, *soap.Request) (any, error)
	// reply names the reply's element. Without one the Body is empty.
	reply string
	// only names the one kind of child, besides authInfo, that the call may have and must.
	only string
}

var operations = map[string]operation{
	"find_business":      {find((*inquiry).findBusiness), "businessList", ""},
	"find_service":       {find((*inquiry).findService), "serviceList", ""},
	"find_binding":       {find((*inquiry).findBinding), "bindingDetail", ""},
	"find_tModel":        {find((*inquiry).findTModel), "tModelList", ""},
	"get_businessDetail": {(*uddiAPI).get, "businessDetail", "businessKey"},
	"get_serviceDetail":  {(*uddiAPI).get, "serviceDetail", "serviceKey"},
	"get_bindingDetail":  {(*uddiAPI).get, "bindingDetail", "bindingKey"},
	"get_tModelDetail":   {(*uddiAPI).get, "tModelDetail", "tModelKey"},
	"save_business":      {(*uddiAPI).save, "businessDetail", "businessEntity"},
	"save_service":       {(*uddiAPI).save, "serviceDetail", "businessService"},
	"save_binding":       {(*uddiAPI).save, "bindingDetail", "bindingTemplate"},
	"save_tModel":        {(*uddiAPI).save, "tModelDetail", "tModel"},
	"delete_business":    {(*uddiAPI).delete, "", "businessKey"},
	"delete_service":     {(*uddiAPI).delete, "", "serviceKey"},
	"delete_binding":     {(*uddiAPI).delete, "", "bindingKey"},
	"delete_tModel":      {(*uddiAPI).delete, "", "tModelKey"},
	"get_registeredInfo": {(*uddiAPI).registered, "registeredInfo", ""},
	"get_authToken":      {(*uddiAPI).login, "authToken", ""},
	"discard_authToken":  {(*uddiAPI).logout, "", ""},
}

func (a *uddiAPI) handle(ctx context.Context, req *soap.Request) (*soap.Response, error) {
	payload, err := a.dispatch(ctx, req)
	if err != nil {
		return nil, uddi.Report(err)
	}
	return req.Reply(uddi.Namespace+"/"+req.Operation+"Response", payload), nil
}

func (a *uddiAPI) dispatch(ctx context.Context, req *soap.Request) ([]byte, error) {
	call := req.Envelope.Payload()
	if call == nil || call.Space != uddi.Namespace {
		return nil, uddi.UnrecognizedVersion.New("this registry speaks UDDI version 3; the Body must hold a call in the namespace %s", uddi.Namespace)
	}
	op, supported := operations[call.Local]
	if !supported {
		return nil, uddi.Unsupported.New("this registry does not support the call %.60q", call.Local)
	}
	req.Operation = strings.Clone(call.Local)
	if err := a.checkChildren(call, op.only); err != nil {
		return nil, err
	}
	reply, err := op.do(a, ctx, req)
	if err != nil || op.reply == "" {
		return nil, err
	}
	return uddi.Marshal(op.reply, reply), nil
}

func (a *uddiAPI) checkChildren(call *xmltree.Element, only string) error {
	if only == "" {
		return nil
	}
	n := len(call.Children(uddi.Namespace, only))
	if n == 0 || n+len(call.Children(uddi.Namespace, "authInfo")) < len(call.Elements()) {
		return uddi.FatalError.New("%s takes one or more %s, and nothing else but authInfo", call.Local, only)
	}
	if n > a.limits.PageSize {
		return uddi.TooManyOptions.Wrap(fault.Exceeded("page_size", "%s takes at most %d %s", call.Local, a.limits.PageSize, only))
	}
	return nil
}

// read counts elements before it decodes them, which costs far more.
func read(req *soap.Request, message any, most int, limit string) error {
	call, n := req.Envelope.Payload(), 0
	for range call.Walk() {
		if n++; n > most {
			return uddi.TooManyOptions.Wrap(fault.Exceeded(limit, "%s has more than %d elements", call.Local, most))
		}
	}
	if call.Size() > most*maxElement {
		return uddi.TooManyOptions.Wrap(fault.Exceeded(limit, "%s is longer than %d elements can be", call.Local, most))
	}
	return uddi.UnmarshalStrict(call, message)
}

func find(answer func(*inquiry) any) func(*uddiAPI, context.Context, *soap.Request) (any, error) {
	return func(a *uddiAPI, _ context.Context, req *soap.Request) (any, error) {
		var call uddi.Find
		if err := read(req, &call, a.limits.QueryClauses, "query_clauses"); err != nil {
			return nil, err
		}
		in, err := newInquiry(a.catalogue.view(), &call, a.limits.PageSize)
		if err != nil {
			return nil, err
		}
		return answer(in), nil
	}
}

// readKeys allows for the call and authInfo besides the keys.
func (a *uddiAPI) readKeys(req *soap.Request) (*uddi.Keys, error) {
	var keys uddi.Keys
	return &keys, read(req, &keys, a.limits.PageSize+2, "page_size")
}

func (a *uddiAPI) get(_ context.Context, req *soap.Request) (any, error) {
	keys, err := a.readKeys(req)
	if err != nil {
		return nil, err
	}
	return a.catalogue.view().get(keys)
}

func authInfo(req *soap.Request) uddi.Token {
	return uddi.Token(req.Envelope.Payload().Child(uddi.Namespace, "authInfo").Trimmed())
}

func (a *uddiAPI) save(ctx context.Context, req *soap.Request) (any, error) {
	by, err := a.gate.publisher(ctx, authInfo(req))
	if err != nil {
		return nil, err
	}
	if size := limits.Bytes(req.Envelope.Payload().Size()); size > 2*by.quota() { // twice, for indentation
		return nil, by.overQuota()
	}
	var entities uddi.Entities
	if err := uddi.UnmarshalStrict(req.Envelope.Payload(), &entities); err != nil {
		return nil, err
	}
	return a.catalogue.save(ctx, by, &entities)
}

func (a *uddiAPI) delete(ctx context.Context, req *soap.Request) (any, error) {
	by, err := a.gate.publisher(ctx, authInfo(req))
	if err != nil {
		return nil, err
	}
	keys, err := a.readKeys(req)
	if err != nil {
		return nil, err
	}
	return nil, a.catalogue.delete(ctx, by, keys)
}

func (a *uddiAPI) registered(ctx context.Context, req *soap.Request) (any, error) {
	by, err := a.gate.publisher(ctx, authInfo(req))
	if err != nil {
		return nil, err
	}
	own, _, err := a.catalogue.load(ctx, by.name)
	if err != nil {
		return nil, err
	}
	return own.registered(req.Envelope.Payload().Attr("infoSelection"))
}

func (a *uddiAPI) login(ctx context.Context, req *soap.Request) (any, error) {
	call := req.Envelope.Payload()
	login := uddi.Login{User: call.Attr("userID"), Credential: call.Attr("cred")}
	if len(login.User)+len(login.Credential) > maxLogin {
		return nil, uddi.UnknownUser.New("userID and cred are longer than %d bytes", maxLogin)
	}
	token, err := a.gate.login(ctx, login, req)
	return uddi.Session{AuthInfo: token}, err
}

func (a *uddiAPI) logout(ctx context.Context, req *soap.Request) (any, error) {
	return nil, a.gate.logout(ctx, authInfo(req))
}
