<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config" clockSkew="180">
  <ApplicationDefaults entityID="{{.EntityID}}" {{.Settings}}>
    <Sessions handlerSSL="true" cookieProps="https" redirectLimit="exact"/>
    <MetadataProvider type="XML" validate="true" path="{{.Metadata}}">
      <MetadataFilter type="Signature" certificate="{{.Signer}}"/>
    </MetadataProvider>
    <AttributeExtractor type="XML" validate="true" path="/etc/shibboleth/attribute-map.xml"/>
    <AttributeResolver type="Query" subjectMatch="true"/>
    <AttributeFilter type="XML" validate="true" path="/etc/shibboleth/attribute-policy.xml"/>
    <CredentialResolver type="File" key="{{.Key}}" certificate="{{.Certificate}}"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" validate="true" path="/etc/shibboleth/security-policy.xml"/>
  <ProtocolProvider type="XML" validate="true" path="/etc/shibboleth/protocols.xml"/>
</SPConfig>
