import java.io.FileInputStream;
import java.io.InputStream;
import java.security.cert.*;
import java.util.*;

/**
 * Validates certificates with the JDK's PKIX, insisting on a policy, and prints a verdict for each.
 *
 * <p>Arguments: ROOT CA CRL, then pairs of CERTIFICATE and POLICY.
 */
public class Validate {
  public static void main(String[] args) throws Exception {
    CertificateFactory factory = CertificateFactory.getInstance("X.509");
    X509Certificate root = read(factory, args[0]);
    X509Certificate ca = read(factory, args[1]);
    X509CRL crl;
    try (InputStream in = new FileInputStream(args[2])) {
      crl = (X509CRL) factory.generateCRL(in);
    }
    crl.verify(ca.getPublicKey());
    for (int i = 3; i < args.length; i += 2) {
      X509Certificate leaf = read(factory, args[i]);
      PKIXParameters parameters = new PKIXParameters(Set.of(new TrustAnchor(root, null)));
      parameters.setRevocationEnabled(false); // the offline root publishes no CRL
      parameters.setExplicitPolicyRequired(true);
      parameters.setInitialPolicies(Set.of(args[i + 1]));
      try {
        CertPathValidator.getInstance("PKIX").validate(factory.generateCertPath(List.of(leaf, ca)), parameters);
        System.out.println(crl.isRevoked(leaf) ? "revoked" : "valid");
      } catch (CertPathValidatorException refusal) {
        System.out.println(refusal.getReason());
      }
    }
  }

  private static X509Certificate read(CertificateFactory factory, String path) throws Exception {
    try (InputStream in = new FileInputStream(path)) {
      return (X509Certificate) factory.generateCertificate(in);
    }
  }
}
