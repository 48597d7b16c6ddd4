extends: [recommended-strict]
rules:
  # The project names no licence, and the default server is meant to be on this machine.
  info-license: off
  no-server-example.com: off
  # /v1/tenants/by-slug/{slug} belongs to the base contract, and a fixed segment wins in the router.
  no-ambiguous-paths: off
