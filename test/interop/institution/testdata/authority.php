<?php
// An attribute authority on SimpleSAMLphp's SAML library. How it answers depends on whom it is asked about.

declare(strict_types=1);

require '/usr/share/simplesamlphp/lib/_autoload.php';

use RobRichards\XMLSecLibs\XMLSecurityKey;

function loadKey(string $variable, string $type, string $algorithm = XMLSecurityKey::RSA_SHA256): XMLSecurityKey
{
    $key = new XMLSecurityKey($algorithm, ['type' => $type]);
    $key->loadKey(getenv($variable), true);
    return $key;
}

SimpleSAML\Configuration::loadFromArray(['logging.handler' => 'stderr'], '[test]', 'simplesaml');
$query = (new SAML2\SOAP())->receive();
if (!$query->validate(loadKey('REQUESTER_CERTIFICATE', 'public'))) {
    throw new RuntimeException('the query is not signed');
}
$subject = $query->getNameId();
$user = $subject->getValue();

$issuer = new SAML2\XML\saml\Issuer();
$issuer->setValue('https://idp.north.example/');
$assertion = new SAML2\Assertion();
$assertion->setIssuer($issuer);
if ($user === 'mistaken') {
    $subject->setValue('alice');
}
$assertion->setNameId($subject);
$assertion->setNotOnOrAfter(time() + 300);
$assertion->setValidAudiences([$user === 'misaddressed' ? 'https://wiki.north.example/' : $query->getIssuer()->getValue()]);
$assertion->setAttributeNameFormat(SAML2\Constants::NAMEFORMAT_URI);
$assertion->setAttributes([
    'urn:oid:1.3.6.1.4.1.5923.1.1.1.9' => ['staff@north.example', 'faculty@south.example'],
    'urn:oasis:names:tc:SAML:attribute:pairwise-id' => ['forthelaa@north.example'],
]);

$response = new SAML2\Response();
$response->setIssuer($issuer);
$response->setInResponseTo($user === 'stale' ? '_another' : $query->getId());
if ($user === 'unknown') {
    $response->setStatus(['Code' => SAML2\Constants::STATUS_REQUESTER, 'SubCode' => SAML2\Constants::STATUS_UNKNOWN_PRINCIPAL]);
} elseif ($user === 'encrypted') {
    $encrypted = new SAML2\EncryptedAssertion();
    $encrypted->setAssertion($assertion, loadKey('REQUESTER_CERTIFICATE', 'public', XMLSecurityKey::RSA_OAEP_MGF1P));
    $response->setAssertions([$encrypted]);
} else {
    $response->setAssertions([$assertion]);
}
if ($user !== 'unsigned') {
    $response->setSignatureKey(loadKey('AUTHORITY_KEY', 'private'));
}
$element = $response->toSignedXML();
header('Content-Type: text/xml');
echo '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>', $element->ownerDocument->saveXML($element), '</s:Body></s:Envelope>';
