"""A server that trusts an identity provider."""


def trusting(cli, address, **more):
    return cli.with_env(TENANTCTL_OIDC_ISSUER="https://keycloak.invalid/realms/platform",
                        TENANTCTL_OIDC_AUDIENCE="tenantctl", TENANTCTL_OIDC_JWKS_URL=address + "/certs", **more)


def serve(cli, address, *arguments, **more):
    return trusting(cli, address, **more).serve("--auth", "required", *arguments)
