# `make image` builds the two static programs first, and gives their folder as the context.
FROM scratch
COPY coordinator worker /
# A new Docker volume takes its owner from this folder.
COPY --chown=65532:65532 data /data
USER 65532:65532
EXPOSE 7400 7401 7402
CMD ["/coordinator", "--help"]
