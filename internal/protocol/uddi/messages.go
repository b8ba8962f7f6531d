package uddi

import "encoding/xml"

// Find is any of the four find calls. Each uses some of the fields.
type Find struct {
	BusinessKey Key  `xml:"businessKey,attr,omitempty"`
	ServiceKey  Key  `xml:"serviceKey,attr,omitempty"`
	MaxRows     *int `xml:"maxRows,attr"`
	ListHead    int  `xml:"listHead,attr,omitempty"` // counts from 1

	AuthInfo      Token              `xml:"authInfo,omitempty"`
	Qualifiers    *Qualifiers        `xml:"findQualifiers"`
	Names         []Text             `xml:"name"`
	Identifiers   List[Reference]    `xml:"identifierBag,omitempty"`
	Categories    Categories         `xml:"categoryBag"`
	TModels       *TModelBag         `xml:"tModelBag"`
	FindTModel    *Find              `xml:"find_tModel"`
	DiscoveryURLs List[DiscoveryURL] `xml:"discoveryURLs,omitempty"`
}

// Qualifiers is findQualifiers.
type Qualifiers struct {
	Names []Token `xml:"findQualifier"`
}

// TModelBag lists what a binding must speak.
type TModelBag struct {
	Keys []Key `xml:"tModelKey"`
}

// Keys is any of the get and delete calls. Each uses one of the lists.
type Keys struct {
	AuthInfo   Token `xml:"authInfo,omitempty"`
	Businesses []Key `xml:"businessKey"`
	Services   []Key `xml:"serviceKey"`
	Bindings   []Key `xml:"bindingKey"`
	TModels    []Key `xml:"tModelKey"`
}

// Entities is any of the save calls, and any of the detail replies. Each uses one of the lists.
type Entities struct {
	AuthInfo   Token      `xml:"authInfo,omitempty"`
	Page       *Page      `xml:"listDescription"`
	Businesses []Business `xml:"businessEntity"`
	Services   []Service  `xml:"businessService"`
	Bindings   []Binding  `xml:"bindingTemplate"`
	TModels    []TModel   `xml:"tModel"`
}

// Infos is a businessList, a serviceList, a tModelList or registeredInfo.
type Infos struct {
	Page       *Page              `xml:"listDescription"`
	Businesses List[BusinessInfo] `xml:"businessInfos,omitempty"`
	Services   List[ServiceInfo]  `xml:"serviceInfos,omitempty"`
	TModels    List[TModelInfo]   `xml:"tModelInfos,omitempty"`
}

// Page is a listDescription.
type Page struct {
	Included int `xml:"includeCount"`
	Total    int `xml:"actualCount"`
	Head     int `xml:"listHead"`
}

// BusinessInfo is a business in brief.
type BusinessInfo struct {
	XMLName      xml.Name          `xml:"businessInfo"`
	Key          Key               `xml:"businessKey,attr"`
	Names        []Text            `xml:"name"`
	Descriptions []Text            `xml:"description"`
	Services     List[ServiceInfo] `xml:"serviceInfos,omitempty"`
}

// ServiceInfo is a service in brief.
type ServiceInfo struct {
	XMLName     xml.Name `xml:"serviceInfo"`
	Key         Key      `xml:"serviceKey,attr"`
	BusinessKey Key      `xml:"businessKey,attr"`
	Names       []Text   `xml:"name"`
}

// TModelInfo is a tModel in brief.
type TModelInfo struct {
	XMLName      xml.Name `xml:"tModelInfo"`
	Key          Key      `xml:"tModelKey,attr"`
	Name         Text     `xml:"name"`
	Descriptions []Text   `xml:"description"`
}

// Login is get_authToken.
type Login struct {
	User       string `xml:"userID,attr"`
	Credential string `xml:"cred,attr"`
}

// Session is authToken, and discard_authToken.
type Session struct {
	AuthInfo Token `xml:"authInfo"`
}
