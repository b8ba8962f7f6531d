"""Search an ECL endpoint with zeep, given only the URL of its WSDL, and print what was found as JSON.

usage: search.py WSDL_URL PORT QUERY [USER]    (the password is in ECL_PASSWORD)
"""
import json
import os
import sys

import zeep


def main(wsdl: str, port: str, query: str, user: str = "") -> None:
    service = zeep.Client(wsdl).bind(port_name=port, service_name=None)
    login: dict[str, object] = {}
    if user:
        token = service.Login(User=user, Password=os.environ["ECL_PASSWORD"]).Token
        login = {"_soapheaders": {"token": token}}
    page = service.Search(Query=query, Facet=["language"], highlight=True, **login)
    try:
        service.Search(Query=query, count=100000, **login)
        refusal = ""
    except zeep.exceptions.Fault as fault:
        refusal = fault.detail[0].get("code")
    print(json.dumps({
        "total": page.total,
        "titles": [result.Title for result in page.Result],
        "explained": len(service.Explain(**login)),
        "refusal": refusal,
    }))


if __name__ == "__main__":
    main(*sys.argv[1:])
