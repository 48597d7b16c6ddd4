// The main job through a client generated from openapi.yaml. The test puts registry.d.ts beside this file.
import assert from 'node:assert/strict';
import createClient from 'openapi-fetch';
import type { paths } from './registry.js';

const [baseUrl, token] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${token}` } });

const { data: tenant } = await client.POST('/v1/tenants', { body: { slug: 'typed', name: 'Typed' } });
assert.ok(tenant);
const { data: issued } = await client.POST('/v1/api-keys', { body: { tenant_id: tenant.id, name: 'ci', scopes: ['read'] } });
assert.ok(issued && 'plaintext' in issued);

const key = issued.plaintext;
const verify = async () => (await client.POST('/v1/internal/api-keys/verify', { body: { key, scopes: ['read'] } })).data;
assert.equal((await verify())?.tenant_slug, 'typed');
await client.DELETE('/v1/api-keys/{id}', { params: { path: { id: issued.api_key.id } } });
assert.deepEqual(await verify(), { valid: false, reason: 'revoked' });

// @ts-expect-error The generated types know that a name is required.
const { error } = await client.POST('/v1/tenants', { body: { slug: 'nameless' } });
assert.equal(error?.error, 'invalid_input');

const { data: log } = await client.GET('/v1/audit', { params: { query: { tenant_id: tenant.id, order: 'asc' } } });
console.log(log?.items.map((event) => event.action).join(' '));
