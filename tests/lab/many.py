"""Registries with many tenants and keys, whose secrets follow from their numbers."""
import base64
import ctypes
import os

from lab.postgres import sql
from lab.product import Cli


def plaintext(number: int) -> str:
    return f"bp_{number:08}SecretSecret00"


def import_keys(cli: Cli, keys: int, keys_of_tenant: int) -> None:
    """The tenants are t-00000 and so on, and each has the next `keys_of_tenant` numbers."""
    cli.run("tenant", "import", "-",
            stdin="slug,name\n" + "".join(f"t-{n:05},T\n" for n in range(keys // keys_of_tenant)))
    argon2, digest = ctypes.CDLL("libargon2.so.1"), ctypes.create_string_buffer(32)
    for start in range(0, keys, 100_000):
        rows = ["tenant;name;prefix;scopes;hash"]
        for number in range(start, min(start + 100_000, keys)):
            key, salt, size = plaintext(number), os.urandom(16), ctypes.c_size_t
            assert argon2.argon2id_hash_raw(1, 8, 1, key.encode(), size(25), salt, size(16), digest, size(32)) == 0
            parts = "|".join(base64.b64encode(part).decode() for part in (salt, digest.raw))
            rows.append(f"t-{number // keys_of_tenant:05};bench;{key[:11]};read;argon2id,t=1,m=8,p=1|{parts}")
        cli.run("key", "import", "-", stdin="\n".join(rows))


def add_expired_keys(url: str, tenant_id: str, count: int) -> None:
    """As a customer leaves them who has rotated for years. They ended before any server watched."""
    sql(url, "INSERT INTO tenantctl.api_keys (id, tenant_id, name, scopes, prefix, hash, created_at, expires_at) "
             "SELECT gen_random_uuid(), %s, 'old-' || n, '{}', 'bp_x' || lpad(n::text, 7, '0'), 'argon2id|AA|AA', "
             "now() - interval '2 years', now() - interval '1 year' FROM generate_series(1, %s) AS n; "
             "ANALYZE tenantctl.api_keys", tenant_id, count)
