package uddi

import (
	"context"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/base/pki"
	"ecl.example/ecl/internal/soap"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Client is a [Publisher] and a [Finder] over UDDI.
type Client struct {
	SOAP *soap.Client
	URL  string
	// Identity returns the provider's current PNC, and Now the time. Only publishing needs them.
	Identity func() pki.Identity
	Now      func() time.Time
}

// Publish implements [Publisher].
func (c *Client) Publish(ctx context.Context, description *eclv1.ProviderDescription) error {
	return c.asProvider(ctx, func(token Token) error {
		return c.call(ctx, "save_service", Entities{AuthInfo: token, Services: []Service{ProviderService(description)}}, "serviceDetail", &Entities{})
	})
}

// Withdraw implements [Publisher].
func (c *Client) Withdraw(ctx context.Context, id string) error {
	key, err := ProviderKey(id)
	if err != nil {
		return err
	}
	return c.asProvider(ctx, func(token Token) error {
		return c.call(ctx, "delete_service", Keys{AuthInfo: token, Services: []Key{key}}, "", nil)
	})
}

func (c *Client) asProvider(ctx context.Context, do func(Token) error) error {
	pnc := c.Identity()
	credential, err := SignCredential(pnc, c.URL, c.Now())
	if err != nil {
		return err
	}
	id, _ := pki.ProviderOf(pnc.Certificate)
	var session Session
	if err := c.call(ctx, "get_authToken", Login{id, credential}, "authToken", &session); err != nil {
		return err
	}
	err = do(session.AuthInfo)
	_ = c.call(ctx, "discard_authToken", session, "", nil) // else it expires by itself
	return err
}

// Find implements [Finder].
func (c *Client) Find(ctx context.Context, text string) (found []*eclv1.Registration, err error) {
	for range 3 {
		// A provider may go between the list and its details, or shift the pages. Then start again.
		if found, err = c.all(ctx); !fault.Is(err, fault.NotFound) {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	found = slices.DeleteFunc(found, func(r *eclv1.Registration) bool { return !Matches(r.GetDescription(), text) })
	byID := func(a, b *eclv1.Registration) int {
		return strings.Compare(a.GetDescription().GetId(), b.GetDescription().GetId())
	}
	slices.SortFunc(found, byID)
	return slices.CompactFunc(found, func(a, b *eclv1.Registration) bool { return byID(a, b) == 0 }), nil
}

// maxListBytes bounds a whole list, which a registry could otherwise page without end.
const maxListBytes = 64 << 20

func (c *Client) all(ctx context.Context) ([]*eclv1.Registration, error) {
	var found []*eclv1.Registration
	depth, size, total := c.SOAP.Limits.OrDefault().PagingDepth, 0, 0
	for seen := 0; seen == 0 || seen < total; {
		var list Infos
		find := Find{ListHead: seen + 1, TModels: &TModelBag{[]Key{TModelProvider}}}
		if err := c.call(ctx, "find_service", find, "serviceList", &list); err != nil {
			return nil, err
		}
		if list.Page != nil {
			if seen > 0 && list.Page.Total != total {
				return nil, fault.New(fault.NotFound, "the registry's list keeps changing; try again")
			}
			total = list.Page.Total
		}
		if len(list.Services) == 0 {
			break
		}
		page, err := c.details(ctx, list.Services)
		if err != nil {
			return nil, err
		}
		for _, r := range page {
			size += proto.Size(r)
		}
		if seen += len(list.Services); seen > depth || size > maxListBytes {
			return nil, fault.Exceeded("paging_depth", "the registry lists more than %d providers, or more than %dMiB about them", depth, maxListBytes>>20)
		}
		found = append(found, page...)
	}
	return found, nil
}

func (c *Client) details(ctx context.Context, infos []ServiceInfo) ([]*eclv1.Registration, error) {
	var keys Keys
	for _, info := range infos {
		keys.Services = append(keys.Services, info.Key)
	}
	var detail Entities
	err := c.call(ctx, "get_serviceDetail", keys, "serviceDetail", &detail)
	if half := len(infos) / 2; half > 0 && fault.Is(err, fault.LimitExceeded) {
		// Some members' large entries must not hide the whole list.
		first, err := c.details(ctx, infos[:half])
		if err != nil {
			return nil, err
		}
		second, err := c.details(ctx, infos[half:])
		return append(first, second...), err
	}
	if err != nil {
		return nil, err
	}
	var found []*eclv1.Registration
	for _, service := range detail.Services {
		// One unreadable entry, such as a later release's, must not hide the others.
		if r, err := service.Registration(); r != nil && err == nil {
			found = append(found, r)
		}
	}
	return found, nil
}

// call expects the reply to be the element answer, or to be empty if that is "".
func (c *Client) call(ctx context.Context, operation string, request any, answer string, response any) error {
	reply, err := c.SOAP.Post(ctx, c.URL, soap.V11, operation, soap.V11.Envelope(nil, Marshal(operation, request)), nil)
	if err != nil {
		return err
	}
	if reply.Attachment != nil {
		_ = reply.Attachment.Close() // UDDI has none
	}
	switch payload := reply.Envelope.Payload(); {
	case answer == "":
		return nil
	case !payload.Is(Namespace, answer):
		return fault.New(fault.Unavailable, "%s did not answer %s as a UDDI registry does; check the address", c.URL, operation)
	default:
		return Unmarshal(payload, response)
	}
}
