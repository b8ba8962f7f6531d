"""Drives a registry with zeep and the official UDDI WSDL, and saves every reply for validation."""

import base64
import itertools
import pathlib
import secrets
import subprocess
import sys
import time

import zeep

wsdl, url, provider_id, endpoint, certificate, key, replies = sys.argv[1:]
UDDI = "{urn:uddi-org:api_v3}"
ECL = "uddi:ecl.example:v1:"
pem = pathlib.Path(certificate).read_text()


class Recorder(zeep.Transport):
    numbers = itertools.count()

    def load(self, address):
        assert "://" not in address, f"the WSDL asked for {address}"
        return super().load(address)

    def post(self, address, message, headers):
        response = super().post(address, message, headers)
        pathlib.Path(replies, f"{next(self.numbers):03}.xml").write_bytes(response.content)
        return response


# The XML Signature schema, which the UDDI schema imports, declares entities.
client = zeep.Client(wsdl, transport=Recorder(), settings=zeep.Settings(forbid_entities=False))
inquiry, publication, security = (
    client.create_service("{urn:uddi-org:api_v3_binding}UDDI_%s_SoapBinding" % name, url)
    for name in ("Inquiry", "Publication", "Security")
)


def refused(code, number, call, **arguments):
    try:
        call(**arguments)
    except zeep.exceptions.Fault as fault:
        result = fault.detail.find(f"{UDDI}dispositionReport/{UDDI}result")
        got = result.find(f"{UDDI}errInfo").get("errCode"), int(result.get("errno"))
        assert got == (code, number), (got, fault.message)
    else:
        raise AssertionError(f"{code} was expected")


def bag(**values):
    return {"keyedReference": [{"tModelKey": ECL + name, "keyValue": value} for name, value in values.items()]}


def text(value, lang=None):
    return {"_value_1": value, "lang": lang}


def provider(title, **keys):
    # zeep always takes the first branch of these two choices, so it needs an overviewDoc with a description.
    signup = {"description": [text("Sign up")], "overviewURL": {"_value_1": "https://north.example/join", "useType": "signup"}}
    instance = {"tModelKey": ECL + "provider", "instanceDetails": {"overviewDoc": [signup], "instanceParms": pem}}
    binding = {
        "accessPoint": {"_value_1": endpoint, "useType": "endPoint"},
        "tModelInstanceDetails": {"tModelInstanceInfo": [instance]},
    }
    return {
        "name": [text(title, "fr")],
        "bindingTemplates": {"bindingTemplate": [binding]},
        "categoryBag": bag(id=provider_id, profile="anonymous", operation="Search", category="maps"),
        **keys,
    }


def providers():
    found = inquiry.find_service(tModelBag={"tModelKey": [ECL + "provider"]})
    return found.serviceInfos.serviceInfo if found.serviceInfos else []


# With an account's password.
refused("E_unknownUser", 10150, security.get_authToken, userID="ann", cred="wrong")
ann = security.get_authToken(userID="ann", cred="pässword")
ben = security.get_authToken(userID="ben", cred="pässword")
contact = {"personName": [text("Help desk")], "email": [{"_value_1": "help@north.example"}],
           "address": [{"addressLine": [{"_value_1": "1 Example Road"}]}]}
entity = {"name": [text("North")], "contacts": {"contact": [contact]},
          "discoveryURLs": {"discoveryURL": [{"_value_1": "https://north.example/", "useType": "homepage"}]}}
refused("E_authTokenRequired", 10120, publication.save_business, businessEntity=[entity])
business = publication.save_business(authInfo=ann, businessEntity=[entity]).businessEntity[0]
service = publication.save_service(
    authInfo=ann, businessService=[provider("Cartothèque", businessKey=business.businessKey)]
).businessService[0]
model = publication.save_tModel(authInfo=ann, tModel=[{"name": text("levels")}]).tModel[0]
mirror = publication.save_binding(authInfo=ann, bindingTemplate=[{
    "serviceKey": service.serviceKey,
    "accessPoint": {"_value_1": "https://north.example/oai"},
    "tModelInstanceDetails": {"tModelInstanceInfo": [{"tModelKey": model.tModelKey}]},
}]).bindingTemplate[0]

found = inquiry.find_service(
    findQualifiers={"findQualifier": ["approximateMatch", "caseInsensitiveMatch"]},
    name=[text("CARTO%")], categoryBag=bag(category="maps"), maxRows=5,
)
assert found.listDescription.actualCount == 1, found
detail = inquiry.get_serviceDetail(serviceKey=[found.serviceInfos.serviceInfo[0].serviceKey]).businessService[0]
assert detail.name[0]._value_1 == "Cartothèque", detail
assert detail.bindingTemplates.bindingTemplate[0].accessPoint._value_1 == endpoint, detail
assert inquiry.find_business(name=[text("North")]).businessInfos.businessInfo[0].businessKey == business.businessKey
kept = inquiry.get_businessDetail(businessKey=[business.businessKey]).businessEntity[0]
assert kept.contacts.contact[0].email[0]._value_1 == "help@north.example", kept
assert inquiry.find_binding(tModelBag={"tModelKey": [model.tModelKey]}).bindingTemplate[0].bindingKey == mirror.bindingKey
assert inquiry.get_bindingDetail(bindingKey=[mirror.bindingKey]).bindingTemplate[0].serviceKey == service.serviceKey
models = [info.tModelKey for info in inquiry.find_tModel().tModelInfos.tModelInfo]
assert model.tModelKey in models and len(inquiry.get_tModelDetail(tModelKey=models).tModel) == len(models)
own = publication.get_registeredInfo(authInfo=ann, infoSelection="all")
assert own.tModelInfos.tModelInfo[0].tModelKey == model.tModelKey, own

refused("E_userMismatch", 10140, publication.delete_service, authInfo=ben, serviceKey=[service.serviceKey])
refused("E_unsupported", 10050, inquiry.get_operationalInfo, entityKey=[service.serviceKey])
refused("E_unsupported", 10050, publication.get_publisherAssertions, authInfo=ann)
publication.delete_binding(authInfo=ann, bindingKey=[mirror.bindingKey])
publication.delete_service(authInfo=ann, serviceKey=[service.serviceKey])
assert not providers()
refused("E_invalidKeyPassed", 10210, inquiry.get_serviceDetail, serviceKey=[service.serviceKey])
publication.delete_tModel(authInfo=ann, tModelKey=[model.tModelKey])
publication.delete_business(authInfo=ann, businessKey=[business.businessKey])
security.discard_authToken(authInfo=ann)
refused("E_authTokenRequired", 10120, publication.get_registeredInfo, authInfo=ann, infoSelection="all")

# With the PNC's key, as the manual describes it.
der = "".join(pem.strip().splitlines()[1:-1])
statement = f"ecl-pnc-1 {url} {time.time_ns() // 1_000_000} {secrets.token_hex(16)} {der}"
signature = subprocess.check_output(["openssl", "dgst", "-sha256", "-sign", key], input=statement.encode())
token = security.get_authToken(userID=provider_id, cred=f"{statement} {base64.b64encode(signature).decode()}")
publication.save_service(authInfo=token, businessService=[provider("Cartes du Nord")])
assert [info.serviceKey for info in providers()] == ["uddi:north.example:provider:atlas"]
inquiry.get_businessDetail(businessKey=["uddi:north.example"])
