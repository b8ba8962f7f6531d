# "make image" prepares the context: a static binary and the public CA roots for outgoing TLS.
FROM scratch
COPY ca-certificates.crt /etc/ssl/certs/
COPY ecl /usr/local/bin/
COPY --chown=65532:65532 data /var/lib/ecl
ENV PATH=/usr/local/bin
USER 65532:65532
ENTRYPOINT ["ecl"]
