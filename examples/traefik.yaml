# Checks every request's API key with tenantctl before it reaches the product. Traefik adds forwarding headers, so
# tenantctl needs --auth required. Start Traefik 3 in this directory, with GATEWAY_TOKEN from
# `tenantctl token issue gateway --role verify`:
#
#   traefik --configFile traefik.yaml
#
# Traefik reads the file twice: `entryPoints` and `providers` as its static configuration, `http` as its dynamic one.

entryPoints:
  web:
    address: 127.0.0.1:8080
    forwardedHeaders:
      # Where a load balancer can be. From anywhere else, Traefik drops X-Forwarded-For.
      trustedIPs: [127.0.0.0/8]

providers:
  file:
    filename: traefik.yaml

http:
  routers:
    product:
      rule: PathPrefix(`/`)
      priority: 1
      middlewares: [add-token, check-key, drop-secrets]
      service: product
    # A browser sends no key with its preflight, so the product answers it, and is told of no tenant.
    preflight:
      rule: Method(`OPTIONS`) && HeaderRegexp(`Origin`, `.`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
      priority: 2
      middlewares: [drop-x-headers, drop-secrets]
      service: product

  middlewares:
    add-token:
      headers:
        customRequestHeaders:
          X-Tenantctl-Token: '{{ env "GATEWAY_TOKEN" }}'

    check-key:
      forwardAuth:
        # Traefik shows every refusal to the client, so one of the gateway's own token is asked for as a 503.
        address: http://127.0.0.1:8090/v1/internal/forward-auth?product=analytics&bad_token=503
        # For keys with an address list. tenantctl believes only the hops that are in serve.trusted_proxies.
        trustForwardHeader: true
        authRequestHeaders: [Authorization, X-API-Key, X-Tenantctl-Token]
        # Removes every header of the client's that matches, then copies ours. Many frameworks read X_Tenant_Id and
        # X.Tenant.Id as X-Tenant-Id, and authResponseHeaders would replace the exact names alone.
        authResponseHeadersRegex: (?i)^x[^a-z0-9](tenant[^a-z0-9](id|slug)|key[^a-z0-9](id|scopes))$

    drop-secrets:
      headers:
        customRequestHeaders: {Authorization: "", X-API-Key: "", X-Tenantctl-Token: ""}

    # Only forwardAuth can remove headers by a pattern, so this asks a route that always says yes.
    drop-x-headers:
      forwardAuth:
        address: http://127.0.0.1:8090/healthz
        authRequestHeaders: [Accept]
        authResponseHeadersRegex: (?i)^x

  services:
    product:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:3000
