package uddi

// The tModels of ECL. The first marks a provider's binding; the others are sets of values.
const (
	TModelProvider   Key = "uddi:ecl.example:v1:provider"
	TModelID         Key = "uddi:ecl.example:v1:id"
	TModelOperation  Key = "uddi:ecl.example:v1:operation"
	TModelProfile    Key = "uddi:ecl.example:v1:profile"
	TModelProtection Key = "uddi:ecl.example:v1:protection"
	TModelAttribute  Key = "uddi:ecl.example:v1:required-attribute"
	TModelCategory   Key = "uddi:ecl.example:v1:category"
	TModelAnswers    Key = "uddi:ecl.example:v1:answers"
)

// Standard tModels.
const (
	TModelKeywords Key = "uddi:uddi.org:categorization:general_keywords"
	tModelTypes    Key = "uddi:uddi.org:categorization:types"
	tModelSOAP     Key = "uddi:uddi.org:protocol:soap"
)

// StockTModels returns the tModels that every registry has and nobody can change.
func StockTModels() []TModel {
	stock := func(key Key, name, kind, description Token) TModel {
		return TModel{
			Key: key, Name: Text{Value: name}, Descriptions: []Text{{Lang: "en", Value: description}},
			Categories: Categories{References: []Reference{{TModel: tModelTypes, Value: kind}}},
		}
	}
	const values = "categorization"
	return []TModel{
		stock(TModelProvider, "ecl:provider", "specification", "An endpoint of urn:ecl:protocol:1. Its instanceParms hold the provider's certificate in base64."),
		stock(TModelID, "ecl:id", values, "A provider's ID, urn:ecl:provider:<member>:<name>."),
		stock(TModelOperation, "ecl:operation", values, "An operation that a provider offers: Explain, Search, Gather, Submit or Request."),
		stock(TModelProfile, "ecl:profile", values, "A provider's security profile: anonymous, username or federated."),
		stock(TModelProtection, "ecl:protection", values, "What a provider requires of a message (signed, encrypted), and whether it offers secure-conversation."),
		stock(TModelAttribute, "ecl:required-attribute", values, "The friendly name of an attribute that a provider requires."),
		stock(TModelCategory, "ecl:category", values, "A free keyword for what a provider holds."),
		stock(TModelAnswers, "ecl:answers", values, "Whether a provider answered Explain when the registry last asked: true or false. Only the registry sets it."),
		stock(tModelTypes, "uddi-org:types", values, "The kinds of tModel."),
		stock(TModelKeywords, "uddi-org:general_keywords", values, "Free values, each in the namespace that its keyName gives."),
		stock(tModelSOAP, "uddi-org:protocol:soap", "protocol", "SOAP 1.1."),
		stock("uddi:uddi.org:transport:http", "uddi-org:http", "transport", "HTTP."),
		stock("uddi:w3.org:ws-policy:v1.5:attachment:remotepolicyreference", "w3-org:remotepolicyreference", values, "The URL of a WS-Policy."),
	}
}
