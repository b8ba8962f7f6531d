"""Sends a package in a MIME message that Python's email package writes, and has zeep read the MTOM reply."""

import email.mime.application
import email.mime.multipart
import email.policy
import random
import sys

import requests
import zeep

url = sys.argv[1]
package = random.Random(1).randbytes(300_000)

envelope = b"""<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>
  <Submit xmlns="urn:ecl:protocol:1" action="save"><Content>
    <i:Include xmlns:i="http://www.w3.org/2004/08/xop/include" href="cid:zip%40client.example"/>
  </Content></Submit></e:Body></e:Envelope>"""
message = email.mime.multipart.MIMEMultipart("related", type="application/xop+xml", start="<root@client.example>")
for content, subtype, name in (envelope, "xop+xml", "root"), (package, "zip", "zip"):
    part = email.mime.application.MIMEApplication(content, subtype)
    part["Content-ID"] = f"<{name}@client.example>"
    message.attach(part)
body = message.as_bytes(policy=email.policy.HTTP).split(b"\r\n\r\n", 1)[1]
requests.post(url, body, headers={"Content-Type": str(message["Content-Type"])}).raise_for_status()

client = zeep.Client(url + "?wsdl")
for port in next(iter(client.wsdl.services.values())).ports:
    assert client.bind(port_name=port).Request(id="a").Content == package, port
