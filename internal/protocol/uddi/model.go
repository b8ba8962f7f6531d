// Package uddi is the registry's wire format, UDDI 3.0.2, and its clients.
//
// It holds UDDI's entities and messages, the way that a provider's description is written as a
// businessService, and a [Publisher] and a [Finder] for each transport: [Client] by UDDI from
// anywhere, and [Remote] by gRPC inside the registry's deployment.
package uddi

import "encoding/xml"

// Business is a businessEntity.
type Business struct {
	XMLName       xml.Name           `xml:"businessEntity"`
	Key           Key                `xml:"businessKey,attr,omitempty"`
	DiscoveryURLs List[DiscoveryURL] `xml:"discoveryURLs,omitempty"`
	Names         []Text             `xml:"name"`
	Descriptions  []Text             `xml:"description"`
	Contacts      List[Contact]      `xml:"contacts,omitempty"`
	Services      List[Service]      `xml:"businessServices,omitempty"`
	Identifiers   List[Reference]    `xml:"identifierBag,omitempty"`
	Categories    Categories         `xml:"categoryBag"`
}

// Service is a businessService.
type Service struct {
	XMLName      xml.Name      `xml:"businessService"`
	Key          Key           `xml:"serviceKey,attr,omitempty"`
	BusinessKey  Key           `xml:"businessKey,attr,omitempty"`
	Names        []Text        `xml:"name"`
	Descriptions []Text        `xml:"description"`
	Bindings     List[Binding] `xml:"bindingTemplates,omitempty"`
	Categories   Categories    `xml:"categoryBag"`
}

// Binding is a bindingTemplate: where a service is, and what it speaks.
type Binding struct {
	XMLName      xml.Name       `xml:"bindingTemplate"`
	Key          Key            `xml:"bindingKey,attr,omitempty"`
	ServiceKey   Key            `xml:"serviceKey,attr,omitempty"`
	Descriptions []Text         `xml:"description"`
	AccessPoint  Address        `xml:"accessPoint"`
	Instances    List[Instance] `xml:"tModelInstanceDetails,omitempty"`
	Categories   Categories     `xml:"categoryBag"`
}

// Instance is a tModelInstanceInfo: one thing that a binding speaks, with its settings.
type Instance struct {
	XMLName      xml.Name         `xml:"tModelInstanceInfo"`
	TModel       Key              `xml:"tModelKey,attr"`
	Descriptions []Text           `xml:"description"`
	Details      *InstanceDetails `xml:"instanceDetails"`
}

// InstanceDetails holds the settings of an [Instance].
type InstanceDetails struct {
	Descriptions []Text     `xml:"description"`
	Overviews    []Overview `xml:"overviewDoc"`
	Parameters   string     `xml:"instanceParms,omitempty"`
}

// TModel names a protocol or a set of categories.
type TModel struct {
	XMLName      xml.Name        `xml:"tModel"`
	Key          Key             `xml:"tModelKey,attr,omitempty"`
	Deleted      bool            `xml:"deleted,attr,omitempty"`
	Name         Text            `xml:"name"`
	Descriptions []Text          `xml:"description"`
	Overviews    []Overview      `xml:"overviewDoc"`
	Identifiers  List[Reference] `xml:"identifierBag,omitempty"`
	Categories   Categories      `xml:"categoryBag"`
}

// Overview is an overviewDoc.
type Overview struct {
	Descriptions []Text   `xml:"description"`
	URL          *Address `xml:"overviewURL"`
}

// Categories is a categoryBag.
type Categories struct {
	References []Reference `xml:"keyedReference"`
	Groups     []Group     `xml:"keyedReferenceGroup"`
}

// Reference is a keyedReference: a value from the set that a tModel names.
type Reference struct {
	XMLName xml.Name `xml:"keyedReference"`
	TModel  Key      `xml:"tModelKey,attr"`
	Name    Token    `xml:"keyName,attr,omitempty"`
	Value   Token    `xml:"keyValue,attr"`
}

// Group is a keyedReferenceGroup.
type Group struct {
	TModel     Key         `xml:"tModelKey,attr"`
	References []Reference `xml:"keyedReference"`
}

// Text is a name or a description.
type Text struct {
	Lang  Token `xml:"http://www.w3.org/XML/1998/namespace lang,attr,omitempty"`
	Value Token `xml:",chardata"`
}

// Address is a URL, a mail address or a telephone number, with what it is for.
type Address struct {
	UseType Token `xml:"useType,attr,omitempty"`
	Value   Token `xml:",chardata"`
}

// DiscoveryURL is where more is said about a business.
type DiscoveryURL struct {
	XMLName xml.Name `xml:"discoveryURL"`
	Address
}

// Contact is someone who answers for a business.
type Contact struct {
	XMLName      xml.Name  `xml:"contact"`
	UseType      Token     `xml:"useType,attr,omitempty"`
	Descriptions []Text    `xml:"description"`
	Names        []Text    `xml:"personName"`
	Phones       []Address `xml:"phone"`
	Emails       []Address `xml:"email"`
	Addresses    []Postal  `xml:"address"`
}

// Postal is a postal address.
type Postal struct {
	Lang     Token `xml:"http://www.w3.org/XML/1998/namespace lang,attr,omitempty"`
	UseType  Token `xml:"useType,attr,omitempty"`
	SortCode Token `xml:"sortCode,attr,omitempty"`
	TModel   Key   `xml:"tModelKey,attr,omitempty"`
	Lines    []struct {
		Name  Token `xml:"keyName,attr,omitempty"`
		Value Token `xml:"keyValue,attr,omitempty"`
		Text  Token `xml:",chardata"`
	} `xml:"addressLine"`
}
