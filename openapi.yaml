openapi: 3.1.0
info:
  title: Tenant Registry
  version: 1.2.0
  description: |
    Tenants, projects, product entitlements, API keys and the audit log of a SaaS platform.

    - A body is read as JSON whatever its `Content-Type`. An unknown field or query parameter is a 400 that names it.
    - Text is UTF-8 without NUL, and lengths count characters. An optional field with no value is left out.
    - In a request, null in an optional field means the same as leaving it out, except where it clears the field.
    - Later releases may add fields to answers, and codes to `Error`.
    - Every change commits together with its audit event. One that can alter a verdict returns only when every server
      knows of it.
    - `X-Request-Id` is echoed, or made up, and is kept in the log and on the audit event.
    - Each operation's `security` names the role that it needs; `admin` includes every role, and `support` includes
      `read`. The empty alternative is for a server that runs without authentication.
    - A credential that is bound to tenants can call only the operations marked `x-customers`, where `tenant-admin` stands
      in for `admin` and includes `read`. To it, other tenants' things do not exist, and internal fields are left out.
servers:
  - url: '{origin}'
    variables:
      origin: {default: 'http://127.0.0.1:8090', description: Where `tenantctl serve` listens.}
tags:
  - {name: Tenants, description: 'Customers and demos, from trial to deletion.'}
  - {name: Projects, description: Divisions of a tenant that keys can belong to.}
  - {name: Catalog, description: The products.}
  - {name: Entitlements, description: Which tenant may use which product.}
  - {name: Plans, description: 'The price list, and the features that plans and overrides give.'}
  - {name: Keys, description: Tenants' API keys.}
  - {name: Verification, description: What products and gateways call on every request.}
  - {name: OpenFeature, description: Features and products by OpenFeature's remote evaluation protocol.}
  - {name: Limits, description: 'Rate limits, quotas and usage.'}
  - {name: Meters, description: 'Declared meters, and their entries, holds and slots.'}
  - {name: Billing, description: Credits and statements.}
  - {name: Stripe, description: 'Subscriptions that decide plans, and the overage that Stripe is told.'}
  - {name: Audit, description: The hash-chained log.}
  - {name: Webhooks, description: Endpoints that servers send the log to.}
  - {name: Credentials, description: "Who is calling, and tokens for a portal's users."}
  - {name: System, description: The server itself.}

paths:
  /healthz:
    get:
      operationId: getHealth
      tags: [System]
      summary: Say that the process is up
      security: []
      responses:
        '200':
          description: Always, even while the database is away.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Health'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /readyz:
    get:
      operationId: getReadiness
      tags: [System]
      summary: Say whether the store is reachable, takes writes and accepts our credentials
      security: []
      responses:
        '200':
          description: It is.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Health'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /openapi.yaml:
    get:
      operationId: getOpenApi
      tags: [System]
      summary: Get this document
      security: []
      responses:
        '200':
          description: The document that the binary was built with.
          content:
            application/yaml:
              schema: {type: string}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /metrics:
    get:
      operationId: getMetrics
      tags: [System]
      summary: Get metrics for Prometheus
      security: [{bearer: [read]}, {}]
      responses:
        '200':
          description: Prometheus's text format.
          content:
            text/plain:
              schema: {type: string}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/whoami:
    get:
      operationId: whoAmI
      tags: [Credentials]
      summary: Show the caller, its roles and its tenants
      x-customers: true
      security: [{bearer: []}, {}]
      responses:
        '200':
          description: Any credential may ask.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Caller'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/user-tokens:
    post:
      operationId: issueUserToken
      tags: [Credentials]
      summary: Issue a short-lived token for one end user of a tenant
      description: Events name the user as `user:ID`. A repeat under an `Idempotency-Key` is a 409.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/UserTokenCreate'}
      responses:
        '201':
          description: The only time that the plaintext is shown.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/UserTokenCreated'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/user-tokens/revoke:
    post:
      operationId: revokeUserTokens
      tags: [Credentials]
      summary: Revoke the live user tokens that match all the given fields
      description: One of `id`, `tenant_id` and `issued_by` is required.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/UserTokenRevoke'}
      responses:
        '200':
          description: No server accepts them now.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/UserTokensRevoked'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants:
    post:
      operationId: createTenant
      tags: [Tenants]
      summary: Create a tenant
      description: >-
        A customer starts as `trial`, with `trial_ends_at` 14 days on. A demo starts as `demo`.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/TenantCreate'}
      responses:
        '200':
          description: With `if_not_exists`, the tenant that has the slug, unchanged.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '201':
          description: The new tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listTenants
      tags: [Tenants]
      summary: List tenants in slug order
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      parameters:
        - name: status
          in: query
          description: Only this status.
          schema: {$ref: '#/components/schemas/TenantStatus'}
        - name: kind
          in: query
          description: Only this kind.
          schema: {$ref: '#/components/schemas/TenantKind'}
        - name: plan
          in: query
          description: Only this plan.
          schema: {type: string}
        - name: next_plan
          in: query
          description: Only those that are scheduled for this plan.
          schema: {type: string}
        - name: trial_ended
          in: query
          description: Whether the tenant is still `trial` after `trial_ends_at`.
          schema: {type: boolean}
        - name: trial_ends_within
          in: query
          description: Only running trials that end this soon.
          schema: {$ref: '#/components/schemas/Duration'}
        - name: contract_ends_within
          in: query
          description: Only contracts whose last day is today, or no further ahead than this.
          schema: {$ref: '#/components/schemas/Duration'}
        - name: contract_ended
          in: query
          description: Whether `contract_end` is before today (UTC), whatever the status.
          schema: {type: boolean}
        - name: search
          in: query
          description: Part of the slug, name, ERP id or Stripe id. Case and accents do not count.
          schema: {type: string}
        - name: external_id
          in: query
          description: Only the tenant with exactly this one, as in `auth0=org_9ybs`.
          schema: {type: string}
        - {name: stripe_cust_id, in: query, description: Only those with exactly this one., schema: {type: string}}
        - {name: erp_customer_id, in: query, description: Only those with exactly this one., schema: {type: string}}
        - name: cursor
          in: query
          description: The `next_cursor` of the page before.
          schema: {type: string}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/by-slug/{slug}:
    get:
      operationId: getTenantBySlug
      tags: [Tenants]
      summary: Get a tenant by its slug
      x-customers: true
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      parameters:
        - {name: slug, in: path, required: true, description: The tenant's slug., schema: {type: string}}
      responses:
        '200':
          description: The tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/{id}:
    get:
      operationId: getTenant
      tags: [Tenants]
      summary: Get a tenant
      x-customers: true
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '200':
          description: The tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    patch:
      operationId: updateTenant
      tags: [Tenants]
      summary: Change some of a tenant's fields
      description: >-
        Fields that are left out stay as they are, and null clears one. A scheduled cancellation moves with
        `contract_end`. An archived tenant cannot be changed.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/TenantUpdate'}
      responses:
        '200':
          description: The tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: deleteTenant
      tags: [Tenants]
      summary: Delete an archived tenant
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '204':
          description: Its keys, entitlements and projects are gone. Its audit events stay.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/{id}/export:
    get:
      operationId: exportTenant
      tags: [Tenants]
      summary: Get everything that is held about a tenant
      description: >-
        It has no secret and no hash of one. The events come in pages, oldest first, and a page after the first has
        nothing else. It is a 409 if a prune has taken events after the cursor.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/Cursor'}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: The tenant's data.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantExport'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/{id}/activate:
    post:
      operationId: activateTenant
      tags: [Tenants]
      summary: Make a tenant active
      description: >-
        It also thaws a frozen tenant and withdraws a scheduled cancellation. An archived tenant is a 409.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/TenantActivate'}
      responses:
        '200':
          description: The tenant, now `active`.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/{id}/cancel:
    post:
      operationId: cancelTenant
      tags: [Tenants]
      summary: Freeze a tenant
      description: >-
        With `at_period_end` and a `contract_end` that is not past, the tenant stays as it is through that day (UTC)
        and freezes then. Otherwise, with a `billing_anchor`, it freezes at its period's end, and with neither at once. A
        frozen tenant is left as it is. An archived one is a 409.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/TenantCancel'}
      responses:
        '200':
          description: The tenant, `frozen` or with `cancel_at`.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/tenants/{id}/archive:
    post:
      operationId: archiveTenant
      tags: [Tenants]
      summary: Close a tenant for good
      description: >-
        An active tenant is a 409: cancel it first.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: The tenant, now `archived`.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Tenant'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/projects:
    post:
      operationId: createProject
      tags: [Projects]
      summary: Create a project
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/ProjectCreate'}
      responses:
        '200':
          description: With `if_not_exists`, the project that was there.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Project'}
        '201':
          description: The new project.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Project'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listProjects
      tags: [Projects]
      summary: List a tenant's projects
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
      responses:
        '200':
          description: All of them, in slug order.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ProjectList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/projects/{id}:
    delete:
      operationId: deleteProject
      tags: [Projects]
      summary: Delete a project that has no live keys
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '204':
          description: It is gone.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/catalog:
    get:
      operationId: listProducts
      tags: [Catalog]
      summary: List the products
      x-customers: true
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      responses:
        '200':
          description: All of them, in key order.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/CatalogList'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/catalog/products/{key}:
    put:
      operationId: setProduct
      tags: [Catalog]
      summary: Add a product, or change one
      description: >-
        Fields that are left out stay as they are. A new product needs a name, and a key of up to 64 lower-case
        letters, digits, `-`, `_` and `.`.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: key, in: path, required: true, description: The product's key., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CatalogEntryUpdate'}
      responses:
        '200':
          description: The product.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/CatalogEntry'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: removeProduct
      tags: [Catalog]
      summary: Remove a product that no tenant is using
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: key, in: path, required: true, description: The product's key., schema: {type: string}}
      responses:
        '204':
          description: It is gone.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/catalog/request:
    post:
      operationId: requestProduct
      tags: [Catalog]
      summary: Ask sales for a product
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CatalogRequest'}
      responses:
        '202':
          description: Recorded as a `catalog.requested` event.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/CatalogRequested'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/catalog/requests:
    get:
      operationId: listProductRequests
      tags: [Catalog]
      summary: List the requests, newest first
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Cursor'}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: One page of their audit events.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/catalog/trial-request:
    post:
      operationId: startTrial
      tags: [Entitlements]
      summary: Start a 14-day trial
      description: >-
        A trial ignores the tenant's plan. Once a trial or entitlement for the product has ended, the answer is 409. A
        frozen tenant is a 400 `tenant_frozen`.
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CatalogRequest'}
      responses:
        '201':
          description: The trial, or the live entitlement that the tenant already has, unchanged.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProduct'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/entitlements:
    get:
      operationId: listEntitlements
      tags: [Entitlements]
      summary: List a tenant's entitlements
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
      responses:
        '200':
          description: All of them, ended ones too.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProductList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/entitlements/search:
    get:
      operationId: searchEntitlements
      tags: [Entitlements]
      summary: Find entitlements across tenants
      description: With `product`, `expiring_within` or `outside_plan`, only live ones are found.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/ProductFilter'}
        - name: expiring_within
          in: query
          description: Only those that end this soon.
          schema: {$ref: '#/components/schemas/Duration'}
        - name: outside_plan
          in: query
          description: Whether the tenant's plan leaves the product out. A trial is never outside the plan.
          schema: {type: boolean}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: One page, by the tenant's slug and then by product.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProductPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/entitlements/{tenant_id}/{product}:
    patch:
      operationId: updateEntitlement
      tags: [Entitlements]
      summary: Change only the given terms of a live entitlement
      description: A trial stays a trial, and so cannot lose its end.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: product, in: path, required: true, description: The product's key., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EntitlementUpdate'}
      responses:
        '200':
          description: The entitlement.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProduct'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    put:
      operationId: grantEntitlement
      tags: [Entitlements]
      summary: Grant a product, or change the terms
      description: >-
        It replaces a trial. A plan outside the product's `plans_required` is a 409 unless `force` is set.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: product, in: path, required: true, description: The product's key., schema: {type: string}}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EntitlementGrant'}
      responses:
        '200':
          description: The entitlement.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProduct'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: revokeEntitlement
      tags: [Entitlements]
      summary: End an entitlement or a trial now
      description: If the tenant's plan gives the product, that stays blocked until a reset.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: product, in: path, required: true, description: The product's key., schema: {type: string}}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Reason'}
      responses:
        '204':
          description: It stays listed, with `enabled` false.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/entitlements/{tenant_id}/{product}/reset:
    post:
      operationId: resetEntitlement
      tags: [Entitlements]
      summary: Leave a product to the tenant's plan
      description: >-
        It lifts the block of a revoke, and ends a grant or a trial of the tenant's own.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: product, in: path, required: true, description: The product's key., schema: {type: string}}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: What the tenant now has.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/TenantProduct'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/plans:
    get:
      operationId: listPlans
      tags: [Plans]
      summary: List the declared plans in key order
      x-customers: true
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      responses:
        '200':
          description: All of them, and to a customer those that it has or is scheduled for.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/PlanList'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/plans/{key}:
    get:
      operationId: getPlan
      tags: [Plans]
      summary: Get a plan
      x-customers: true
      security: [{bearer: [read]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Plan'}
      responses:
        '200':
          description: The plan.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Plan'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    put:
      operationId: setPlan
      tags: [Plans]
      summary: Declare a plan, or change the given fields
      description: >-
        It is one event, and holds for all the plan's tenants on every server once it returns. Once any plan is
        declared, a tenant can be put only on a declared one that is not retired, or on `starter`. `PUT /v1/limits` sets
        a plan's limits.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Plan'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/PlanUpdate'}
      responses:
        '200':
          description: The plan, without its counts.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Plan'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: removePlan
      tags: [Plans]
      summary: Remove a plan with its limits
      description: >-
        It is a 409 while a tenant that is not archived has the plan, or is scheduled for it.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Plan'}
      responses:
        '204':
          description: It is gone.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/plans/{key}/retire:
    post:
      operationId: retirePlan
      tags: [Plans]
      summary: Close a plan to further tenants
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Plan'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: The plan. Its tenants keep it.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Plan'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/plans/{key}/migrate:
    post:
      operationId: migratePlan
      tags: [Plans]
      summary: Move all of a plan's tenants to another
      description: >-
        The plan that they leave need not be declared. Each tenant gets its own event, 250 in a transaction. After a
        failure, a repeat moves the rest.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Plan'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/PlanMigration'}
      responses:
        '200':
          description: How many were moved, or would be.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/PlanMigrated'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/features:
    get:
      operationId: listFeatures
      tags: [Plans]
      summary: List a tenant's features, with their sources
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
      responses:
        '200':
          description: In name order.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/FeatureList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/features/{tenant_id}/{feature}:
    put:
      operationId: setFeature
      tags: [Plans]
      summary: Override a feature for one tenant
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: feature, in: path, required: true, description: The feature's name., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/FeatureSetting'}
      responses:
        '200':
          description: What the tenant now has.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Feature'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: removeFeature
      tags: [Plans]
      summary: End an override
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: tenant_id, in: path, required: true, description: The tenant's id., schema: {type: string, format: uuid}}
        - {name: feature, in: path, required: true, description: The feature's name., schema: {type: string}}
      responses:
        '204':
          description: The plan's value holds again.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys:
    post:
      operationId: issueKey
      tags: [Keys]
      summary: Issue a key
      description: >-
        A frozen tenant is a 400 `tenant_frozen`. A repeat under the same `Idempotency-Key` is a 409 that names the
        key that was made.
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/APIKeyCreate'}
      responses:
        '200':
          description: With `if_not_exists`, the live key of that name, without its plaintext.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyKept'}
        '201':
          description: The new key. This is the only time that its plaintext is shown.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyCreated'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listKeys
      tags: [Keys]
      summary: List a tenant's keys
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
      responses:
        '200':
          description: >-
            All of them, oldest first, revoked ones too. More than 1,000 come in chunks, each as the keys then are, and
            a failure on the way cuts the connection before the last.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/search:
    get:
      operationId: searchKeys
      tags: [Keys]
      summary: Find keys across tenants
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - name: status
          in: query
          description: Only keys for which this is the first that applies. `rotated` is a key in its grace period.
          schema: {type: string, enum: [revoked, expired, suspended, rotated, live]}
        - name: prefix
          in: query
          description: Only keys whose prefix starts with this.
          schema: {type: string, maxLength: 11}
        - name: unused_for
          in: query
          description: Only live keys not used for this long. One that was never used counts from its creation.
          schema: {$ref: '#/components/schemas/Duration'}
        - name: expiring_within
          in: query
          description: Only live keys that expire this soon.
          schema: {$ref: '#/components/schemas/Duration'}
        - {$ref: '#/components/parameters/Cursor'}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: One page, oldest first.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/revoke-all:
    post:
      operationId: revokeAllKeys
      tags: [Keys]
      summary: Revoke all of a tenant's keys
      description: >-
        More than 1,000 are revoked in several changes, those that still work first. If it fails on the way, repeat it.
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/TenantReference'}
      responses:
        '200':
          description: The keys that this call revoked.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/revoke-leaked:
    post:
      operationId: revokeLeakedKey
      tags: [Keys]
      summary: Revoke a key by its plaintext
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LeakedKey'}
      responses:
        '200':
          description: The key, now revoked.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKey'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/revoke-leaked/text:
    post:
      operationId: revokeKeysInText
      tags: [Keys]
      summary: Revoke every key that stands in a text
      description: The text may hold up to 100 keys of this registry. They are revoked in one change.
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LeakedText'}
      responses:
        '200':
          description: What was found, which may be nothing.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LeakFindings'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/{id}:
    get:
      operationId: getKey
      tags: [Keys]
      summary: Get a key
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '200':
          description: The key.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKey'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    patch:
      operationId: updateKey
      tags: [Keys]
      summary: Change some of a key's fields
      description: >-
        Fields that are left out stay as they are. A change to a revoked or expired key is a 409, and so is a later
        expiry for a rotated one.
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/APIKeyUpdate'}
      responses:
        '200':
          description: The key, as every server now knows it.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKey'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: revokeKey
      tags: [Keys]
      summary: Revoke a key
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Reason'}
      responses:
        '204':
          description: No server accepts the key any more. A repeat changes nothing.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/{id}/explain:
    get:
      operationId: explainKey
      tags: [Keys]
      summary: Say why a key would be accepted or refused
      description: It runs verify's own checks without the secret, and does not count as a use.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - name: product
          in: query
          description: The product that verify would be asked about.
          schema: {type: string}
        - name: feature
          in: query
          description: The feature that it would require.
          schema: {type: string}
        - name: scopes
          in: query
          description: The scopes that it would require, with commas or spaces between them.
          schema: {type: string}
        - name: ip
          in: query
          description: The client's address.
          schema: {type: string}
        - name: use
          in: query
          description: What a call would use, such as `requests=5,tokens=100`. By default it is 1 of `requests`.
          schema: {type: string}
      responses:
        '200':
          description: The explanation, also of a refusal.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyExplanation'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/{id}/rotate:
    post:
      operationId: rotateKey
      tags: [Keys]
      summary: Replace a key
      description: >-
        The new key has the old one's name, scopes, product, project, expiry, address list and suspension. A key that
        is revoked, expired or already rotated is a 409.
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/APIKeyRotate'}
      responses:
        '201':
          description: The new key, with its plaintext.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyCreated'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/{id}/suspend:
    post:
      operationId: suspendKey
      tags: [Keys]
      summary: Stop a key until it is resumed
      description: A key that is suspended already, revoked or expired is left as it is.
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/Reason'}
      responses:
        '200':
          description: The key, which no server accepts now.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKey'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/api-keys/{id}/resume:
    post:
      operationId: resumeKey
      tags: [Keys]
      summary: End a key's suspension
      description: A revoked or expired key is a 409.
      x-customers: true
      security: [{bearer: [admin]}, {bearer: [support]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: The key.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKey'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/limits:
    put:
      operationId: setLimit
      tags: [Limits]
      summary: Set a limit of a plan, a tenant or a key
      description: >-
        It replaces the subject's limit on the same meter, window and product, top-ups included, and resets nothing
        that was spent. Once it returns, no server admits a call past the new amount. A subject's 17th limit is a 409.
        A customer can limit only its keys, with at most 8 limits each, and cannot replace one that an operator has set.
      x-customers: true
      security: [{bearer: [admin]}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LimitSet'}
      responses:
        '200':
          description: The limit.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Limit'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listLimits
      tags: [Limits]
      summary: List limits, with what is used
      description: >-
        At most one of `plan`, `tenant_id` and `key_id` may be given. A tenant's first page has the limits of the
        tenant and its plan on top of `limit`.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {name: plan, in: query, description: Only this plan's., schema: {type: string}}
        - name: tenant_id
          in: query
          description: Those in force for this tenant, and those of its keys.
          schema: {type: string, format: uuid}
        - {name: key_id, in: query, description: All that can apply to this key., schema: {type: string, format: uuid}}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string, format: uuid}}
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/LimitPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/limits/add:
    post:
      operationId: topUpLimit
      tags: [Limits]
      summary: Top up a total
      description: >-
        With an `Idempotency-Key` it is safe to retry. A tenant that has only its plan's total gets its own, starting
        from the plan's amount. It is a 404 where there is no total on the meter, and a 409 where it is unlimited.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LimitTopUp'}
      responses:
        '200':
          description: The raised limit.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Limit'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/limits/release:
    post:
      operationId: releaseLimits
      tags: [Limits]
      summary: Give uncertain units back
      description: >-
        Some of them may have been spent, so each limit can afterwards admit up to that many too many. It records
        `limit.released` for each limit that had any. It is a 409 until `tenantctl db migrate --finish` has been run.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/LimitRelease'}
      responses:
        '200':
          description: The limits that had uncertain units, as they are now.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ReleasedLimits'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/limits/over:
    get:
      operationId: listFullestLimits
      tags: [Limits]
      summary: List the limits of all tenants that are nearly full
      description: >-
        It leaves out windows under a day, and amounts that are 0 or unlimited. Each page reads every tenant anew.
      security: [{bearer: [read]}, {}]
      parameters:
        - {name: over, in: query, required: true, description: 'At least this share of the amount is used, such as `80`.', schema: {type: string}}
        - {name: meter, in: query, description: Only this meter., schema: {type: string}}
        - {name: plan, in: query, description: Only this plan's tenants., schema: {type: string}}
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, fullest first.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/OverPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/limits/{id}:
    delete:
      operationId: removeLimit
      tags: [Limits]
      summary: Remove a limit
      description: >-
        What was spent stays spent. Where a tenant's limit replaced its plan's, the plan's applies again. A
        customer can remove only those that are `set_by` it.
      x-customers: true
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '204':
          description: Removed.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/usage:
    get:
      operationId: sumUsage
      tags: [Limits]
      summary: Sum verifies and what they used
      description: >-
        Tenants are counted by the hour and keys by the day, in UTC. Both `since` and `until` go back to the start of
        their hour or day, so that reports which meet add up. The last second of one, as in 23:59:59, stands for its end.
        By default the report is of the last 30 days, with all that is counted by now.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {name: key_id, in: query, description: Only this key's., schema: {type: string, format: uuid}}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {name: outcome, in: query, description: 'Only `valid`, or one reason of a refusal.', schema: {type: string}}
        - {name: meter, in: query, description: Only this meter., schema: {type: string}}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
        - name: group_by
          in: query
          description: >-
            Some of `time`, `tenant`, `key`, `product` and `outcome`, with commas between them. Meters are always kept
            apart, so `meter` alone gives totals.
          schema: {type: string, default: time}
        - name: step
          in: query
          description: The length of a group of `time`, by default a day. Keys have no hours.
          schema: {type: string, enum: [hour, day, month]}
        - name: limit
          in: query
          description: The size of a page.
          schema: {type: integer, minimum: 1, maximum: 10000, default: 1000}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, in the order of the groups.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/UsagePage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    post:
      operationId: recordEntry
      tags: [Meters]
      summary: Record what a call has used
      description: >-
        It is committed before it is answered, and never refused for a limit, a revoked key or a frozen tenant. With
        `hold_id` it settles that hold at the true amount, once, also after the hold expired or was released. After a 503,
        send it again: it counts only once.
      security: [{bearer: [meter]}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EntryReport'}
      responses:
        '201':
          description: Recorded.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Entry'}
        '200':
          description: The tenant has this entry already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Entry'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/usage/batch:
    post:
      operationId: recordEntries
      tags: [Meters]
      summary: Record up to 1,000 entries, all or nothing
      description: >-
        An error names its item, from 0. The body may have 8 MiB.
      security: [{bearer: [meter]}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EntryBatch'}
      responses:
        '201':
          description: Recorded, in the order given. Some may have been there already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/EntryPage'}
        '200':
          description: All were there already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/EntryPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/usage/entries:
    get:
      operationId: listEntries
      tags: [Meters]
      summary: List a tenant's entries
      description: >-
        They outlive their tenant, for `usage.entry_retention`.
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
        - {name: meter, in: query, description: Only this meter., schema: {type: string}}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {name: key_id, in: query, description: Only this key's., schema: {type: string, format: uuid}}
        - {name: id, in: query, description: Only the one with this id., schema: {type: string}}
        - {name: limit, in: query, description: The size of a page., schema: {type: integer, minimum: 1, maximum: 1000, default: 50}}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, newest first.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/EntryPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/usage/adjust:
    post:
      operationId: adjustUsage
      tags: [Meters]
      summary: Correct a tenant's usage
      description: >-
        It is an entry that may be below zero, and records `usage.adjusted`. It counts in the present window of each limit,
        and takes no counter below zero.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/EntryAdjustment'}
      responses:
        '201':
          description: Recorded.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Entry'}
        '200':
          description: The tenant has this adjustment already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Entry'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/credits:
    post:
      operationId: grantCredit
      tags: [Billing]
      summary: Grant a credit
      description: >-
        The tenant spends it after the amount of its limit with the window `period`. A repeat of an `id` grants nothing, and
        with another meter or amount it is a 409. A tenant can have 100 live credits of a meter.
      security: [{bearer: [admin]}, {bearer: [provision]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CreditGrant'}
      responses:
        '201':
          description: Granted.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Credit'}
        '200':
          description: The tenant has this credit already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Credit'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listCredits
      tags: [Billing]
      summary: List credits
      description: >-
        They outlive their tenant.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {name: meter, in: query, description: Only this meter., schema: {type: string}}
        - {name: live, in: query, description: Only those that can still be spent., schema: {type: boolean}}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, by tenant and id.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/CreditPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/credits/{tenant_id}/{id}/void:
    post:
      operationId: voidCredit
      tags: [Billing]
      summary: End a credit
      description: >-
        What was spent of it stays spent. One that is voided or has expired is left as it is.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {name: id, in: path, required: true, description: The credit's id., schema: {type: string}}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CreditVoid'}
      responses:
        '200':
          description: The credit.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Credit'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/statements:
    get:
      operationId: listStatements
      tags: [Billing]
      summary: List closed periods
      description: >-
        `since` and `until` go by a period's end. Statements outlive their tenant, and a prune of the log.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, oldest first.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StatementPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/statements/{tenant_id}/{period}:
    get:
      operationId: getStatement
      tags: [Billing]
      summary: Get the open period, or a closed one
      description: >-
        It is a 409 from a period's end until it is closed.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/Period'}
      responses:
        '200':
          description: The statement.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Statement'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/statements/{tenant_id}/{period}/proof:
    get:
      operationId: proveStatement
      tags: [Billing]
      summary: Get a statement's event with its inclusion proof
      description: >-
        It is a 409 for the open period, and until a checkpoint that has the event is signed.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/Period'}
        - {$ref: '#/components/parameters/SigningKey'}
      responses:
        '200':
          description: What `tenantctl audit verify --proof` checks.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ProvedEvent'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/stripe/webhook:
    post:
      operationId: receiveStripeEvent
      tags: [Stripe]
      summary: Take an event from Stripe
      description: >-
        It needs no credential, but a signature under a secret in `stripe.webhook_secret_file`. Without that setting it is a
        404. A bad signature, and an event of the other mode than the key's, are a 400. The event's customer is noted durably
        before the answer, and its subscriptions are fetched afterwards.
      security: []
      parameters:
        - {name: Stripe-Signature, in: header, required: true, description: 'As Stripe sends it.', schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/StripeEvent'}
      responses:
        '200':
          description: Taken.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StripeReceipt'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '404': {$ref: '#/components/responses/NotFound'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/stripe/sync:
    post:
      operationId: syncWithStripe
      tags: [Stripe]
      summary: Bring tenants to what their subscriptions say
      description: >-
        It answers when it is done, which for a large account takes minutes. It is a 409 unless Stripe is configured, and a 503
        if Stripe cannot list the subscriptions.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/StripeSync'}
      responses:
        '200':
          description: What has changed, and what could not.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StripeSyncResult'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/stripe/status:
    get:
      operationId: getStripeStatus
      tags: [Stripe]
      summary: Show the problems, and the overage that Stripe lacks
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
      responses:
        '200':
          description: The counts, and the first 500 of each list.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StripeStatus'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/stripe/overage:
    get:
      operationId: listStripeOverage
      tags: [Stripe]
      summary: List each period's overage, and what Stripe has accepted of it
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {name: unsettled, in: query, description: Only where the two differ., schema: {type: boolean}}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, by the periods' starts.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StripeOveragePage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/stripe/overage/resolve:
    post:
      operationId: resolveStripeOverage
      tags: [Stripe]
      summary: Mark the differences of a tenant's closed periods as dealt with
      description: >-
        They are then neither sent nor reported. One whose meter event Stripe may have, and that is still being repeated, is
        left as it is.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/StripeResolution'}
      responses:
        '200':
          description: Those that it has resolved, as they were before.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/StripeOveragePage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/meters:
    get:
      operationId: listMeters
      tags: [Meters]
      summary: List the declared meters
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      responses:
        '200':
          description: All of them, by name.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/MeterList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/meters/{name}:
    put:
      operationId: setMeter
      tags: [Meters]
      summary: Declare a meter, or change one
      description: >-
        Once any meter is declared, one that is not is named in a `warning`. A durable one is a 409 until `tenantctl db
        migrate --finish` has been run.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: name, in: path, required: true, description: The meter's name., schema: {type: string}}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/MeterUpdate'}
      responses:
        '200':
          description: The meter.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Meter'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: removeMeter
      tags: [Meters]
      summary: Take a meter's declaration away
      description: >-
        Its limits and entries stay.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {name: name, in: path, required: true, description: The meter's name., schema: {type: string}}
      responses:
        '204':
          description: Removed.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/holds:
    get:
      operationId: listHolds
      tags: [Meters]
      summary: List a tenant's open holds
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantId'}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/HoldPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/holds/{id}:
    delete:
      operationId: releaseHold
      tags: [Meters]
      summary: Give a hold's units back
      description: >-
        One that has ended stays as it is. A released hold can still be settled.
      security: [{bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Id'}
      responses:
        '204':
          description: It reserves nothing now.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/slots/over:
    get:
      operationId: listLimitsOverSlots
      tags: [Meters]
      summary: List who has more slots than their limit allows
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {name: meter, in: query, description: Only this meter., schema: {type: string}}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page of limits, each with its tenant and `over`.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/OverPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/slots/{tenant_id}:
    get:
      operationId: listSlots
      tags: [Meters]
      summary: List a tenant's slots
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, by meter and item.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SlotPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/slots/{tenant_id}/{meter}:
    get:
      operationId: listSlotsOfMeter
      tags: [Meters]
      summary: List a tenant's slots of one meter
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/SlotMeter'}
        - {$ref: '#/components/parameters/Limit'}
        - {name: cursor, in: query, description: The `next_cursor` of the page before., schema: {type: string}}
      responses:
        '200':
          description: One page, by item, with how many are taken.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SlotPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/slots/{tenant_id}/{meter}/{item}:
    put:
      operationId: takeSlot
      tags: [Meters]
      summary: Take a slot for an item
      description: >-
        A limit with the window `at-once` says how many there are. A repeat renews the slot's lifetime. A frozen tenant gets
        `tenant_frozen`.
      security: [{bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/SlotMeter'}
        - {$ref: '#/components/parameters/SlotItem'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/SlotTake'}
      responses:
        '201':
          description: Taken.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Slot'}
        '200':
          description: The item has one already.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Slot'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429':
          description: '`limit_exceeded`: none is free.'
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Error'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: freeSlot
      tags: [Meters]
      summary: Give an item's slot back
      security: [{bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/SlotMeter'}
        - {$ref: '#/components/parameters/SlotItem'}
      responses:
        '204':
          description: The item has none now.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: getSlot
      tags: [Meters]
      summary: Get an item's slot
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantInPath'}
        - {$ref: '#/components/parameters/SlotMeter'}
        - {$ref: '#/components/parameters/SlotItem'}
      responses:
        '200':
          description: The slot.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Slot'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/internal/api-keys/verify:
    post:
      operationId: verifyKey
      tags: [Verification]
      summary: Check a key
      description: >-
        It checks the key and that its tenant is neither frozen nor archived, and charges the call to the key's limits.
        A caller whose own credential is missing or bad gets 403, never 401.
      x-customers: true
      security: [{bearer: [verify]}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/APIKeyVerifyRequest'}
      responses:
        '200':
          description: The verdict, whatever is wrong with the key or the body.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyVerify'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '413': {$ref: '#/components/responses/TooLarge'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/internal/forward-auth:
    get:
      operationId: forwardAuth
      tags: [Verification]
      summary: Check a key for a gateway
      description: >-
        For nginx `auth_request`, Traefik and Caddy. The key comes from `X-API-Key`, or else from `Authorization:
        Bearer`. A key that is malformed, unknown, revoked or expired is a 401, and one that may not do this a 403.
        Both carry `X-Verify-Reason`; without that header, it was the gateway's own credential that failed. A request
        with a header such as `X_Tenant_Id`, which a product may read as one of the four identity headers, is a 403 with
        the reason `lookalike_header`.
      x-customers: true
      security: [{gatewayToken: [verify]}, {}]
      parameters:
        - {name: X-API-Key, in: header, description: The key under test., schema: {type: string}}
        - name: product
          in: query
          description: Require a live entitlement to this product.
          schema: {type: string}
        - name: feature
          in: query
          description: Require this feature to be there, and not false.
          schema: {type: string}
        - name: scope
          in: query
          description: Require this scope.
          schema: {type: array, items: {type: string}}
        - name: scopes
          in: query
          description: Require these scopes, with commas or spaces between them.
          schema: {type: string}
        - name: use
          in: query
          description: What the call uses, such as `requests=5,tokens=100`. By default it is 1 of `requests`.
          schema: {type: string}
        - name: bad_token
          in: query
          description: Answer 503 when the gateway's own credential fails, for a gateway that shows refusals to its client.
          schema: {type: string, enum: ['503']}
      responses:
        '204':
          description: The key is valid.
          headers:
            X-Tenant-Id: {description: The tenant's id., schema: {type: string, format: uuid}}
            X-Tenant-Slug: {description: The tenant's slug., schema: {type: string}}
            X-Key-Id: {description: The key's id., schema: {type: string, format: uuid}}
            X-Key-Scopes:
              description: The key's scopes, with spaces between them. Unusual characters in one are percent-encoded.
              schema: {type: string}
            RateLimit: {$ref: '#/components/headers/RateLimit'}
            RateLimit-Policy: {$ref: '#/components/headers/RateLimitPolicy'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '429': {$ref: '#/components/responses/LimitExceeded'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/internal/ext-authz:
    get:
      operationId: extAuthz
      tags: [Verification]
      summary: Check a key for Envoy or Istio
      description: >-
        Forward-auth in the form of Envoy's HTTP `ext_authz`. It takes every method, and any path and query after its
        own, and ignores them and the body. The parameters are headers that the gateway sets; an empty or unknown
        `X-Tenantctl-` header is a 400. Envoy shows a refusal to its client, so where a path follows, as it always does
        from Envoy, a failure of the gateway's own credential is a 503.
      x-customers: true
      security: [{gatewayToken: [verify]}, {}]
      parameters:
        - {name: X-API-Key, in: header, description: The key under test., schema: {type: string}}
        - name: X-Tenantctl-Product
          in: header
          description: Require a live entitlement to this product.
          schema: {type: string}
        - name: X-Tenantctl-Feature
          in: header
          description: Require this feature to be there, and not false.
          schema: {type: string}
        - name: X-Tenantctl-Scope
          in: header
          description: Require this scope.
          schema: {type: string}
        - name: X-Tenantctl-Scopes
          in: header
          description: Require these scopes, with commas or spaces between them, each percent-encoded where needed.
          schema: {type: string}
        - name: X-Tenantctl-Use
          in: header
          description: What the call uses, such as `requests=5,tokens=100`. By default it is 1 of `requests`.
          schema: {type: string}
      responses:
        '200':
          description: The key is valid. There is no body.
          headers:
            X-Tenant-Id: {description: The tenant's id., schema: {type: string, format: uuid}}
            X-Tenant-Slug: {description: The tenant's slug., schema: {type: string}}
            X-Key-Id: {description: The key's id., schema: {type: string, format: uuid}}
            X-Key-Scopes: {description: 'The key''s scopes, as from forward-auth.', schema: {type: string}}
            RateLimit: {$ref: '#/components/headers/RateLimit'}
            RateLimit-Policy: {$ref: '#/components/headers/RateLimitPolicy'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '429': {$ref: '#/components/responses/LimitExceeded'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/check:
    post:
      operationId: check
      tags: [Verification]
      summary: Check a tenant, or a key by its id
      description: >-
        It answers as verify does, and spends from the same counters. With `key_id` it applies and charges that key,
        apart from its address list. A body with `use` needs the role `meter`, which no bound credential has. A caller
        whose own credential is missing or bad gets 403, never 401.
      x-customers: true
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/CheckRequest'}
      responses:
        '200':
          description: The verdict, whatever is wrong with the subject or the body.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/APIKeyVerify'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '413': {$ref: '#/components/responses/TooLarge'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /ofrep/v1/evaluate/flags:
    post:
      operationId: evaluateFlags
      tags: [OpenFeature]
      summary: Evaluate all of a tenant's features and products
      x-customers: true
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {name: If-None-Match, in: header, description: The `ETag` of an earlier answer., schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/FlagRequest'}
      responses:
        '200':
          description: Every flag.
          headers:
            ETag: {description: It changes when any of them does., schema: {type: string}}
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Flags'}
        '304':
          description: Nothing has changed.
        '400':
          description: The body is no JSON, or names no tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/FlagError'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /ofrep/v1/evaluate/flags/{key}:
    post:
      operationId: evaluateFlag
      tags: [OpenFeature]
      summary: Evaluate one feature or product for a tenant
      description: >-
        What a tenant does not have, and everything of a tenant that is frozen, archived or unknown, is the empty value
        of its type: false, 0, empty text, an empty list or an empty object. It spends nothing, and is never a 429.
      x-customers: true
      security: [{bearer: [read]}, {bearer: [meter]}, {}]
      parameters:
        - {name: key, in: path, required: true, description: 'A feature, or `product.KEY`.', schema: {type: string}}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/FlagRequest'}
      responses:
        '200':
          description: The value.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Flag'}
        '400':
          description: The body is no JSON, or names no tenant.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/FlagError'}
        '404':
          description: No plan or tenant has had this feature, so its type is not known.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/FlagError'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit:
    post:
      operationId: appendEvent
      tags: [Audit]
      summary: Append an event
      x-customers: true
      security: [{bearer: [audit-write]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/AuditAppend'}
      responses:
        '201':
          description: The event, durably committed.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditEvent'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listEvents
      tags: [Audit]
      summary: List events
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/ProjectFilter'}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {$ref: '#/components/parameters/ActorFilter'}
        - {$ref: '#/components/parameters/TargetFilter'}
        - {$ref: '#/components/parameters/NamedTargetFilter'}
        - {$ref: '#/components/parameters/ChangedFilter'}
        - {$ref: '#/components/parameters/ActionFilter'}
        - {$ref: '#/components/parameters/OriginFilter'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
        - name: order
          in: query
          description: By id. With `asc`, any event id works as the cursor.
          schema: {type: string, enum: [desc, asc], default: desc}
        - {$ref: '#/components/parameters/Cursor'}
        - {$ref: '#/components/parameters/Limit'}
      responses:
        '200':
          description: One page.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditPage'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/batch:
    post:
      operationId: appendEvents
      tags: [Audit]
      summary: Append up to 1,000 events, all or none
      x-customers: true
      security: [{bearer: [audit-write]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/AuditBatch'}
      responses:
        '201':
          description: The events, with consecutive ids.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '429': {$ref: '#/components/responses/OverRate'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/{id}:
    get:
      operationId: getEvent
      tags: [Audit]
      summary: Get one event
      description: The message of a 404 says whether the event was pruned.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/EventId'}
      responses:
        '200':
          description: The event.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditEvent'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/stream:
    get:
      operationId: streamEvents
      tags: [Audit]
      summary: Follow the log as Server-Sent Events
      description: >-
        It starts after `Last-Event-ID`, or else after `after`, or else at `since`, or else now. It ends when the
        credential does.
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/ProjectFilter'}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {$ref: '#/components/parameters/ActorFilter'}
        - {$ref: '#/components/parameters/TargetFilter'}
        - {$ref: '#/components/parameters/NamedTargetFilter'}
        - {$ref: '#/components/parameters/ChangedFilter'}
        - {$ref: '#/components/parameters/ActionFilter'}
        - {$ref: '#/components/parameters/OriginFilter'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
        - name: after
          in: query
          description: Start after this event.
          schema: {type: integer, format: int64}
        - {name: Last-Event-ID, in: header, description: Resume after this event., schema: {type: integer, format: int64}}
      responses:
        '200':
          description: >-
            Each message has an event's id as `id`, and the AuditEvent as `data`. If events were pruned before they could
            be sent, a message with `event: gap` takes their place, and has their EventRange as `data`.
          content:
            text/event-stream:
              schema: {type: string}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/stats:
    get:
      operationId: countEvents
      tags: [Audit]
      summary: Count events over time, and by action, actor and tenant
      x-customers: true
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/TenantFilter'}
        - {$ref: '#/components/parameters/ProjectFilter'}
        - {$ref: '#/components/parameters/ProductFilter'}
        - {$ref: '#/components/parameters/ActorFilter'}
        - {$ref: '#/components/parameters/TargetFilter'}
        - {$ref: '#/components/parameters/NamedTargetFilter'}
        - {$ref: '#/components/parameters/ChangedFilter'}
        - {$ref: '#/components/parameters/ActionFilter'}
        - {$ref: '#/components/parameters/OriginFilter'}
        - {$ref: '#/components/parameters/Since'}
        - {$ref: '#/components/parameters/Until'}
      responses:
        '200':
          description: At most 24 periods, and the ten commonest of each.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/AuditStats'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/checkpoint:
    get:
      operationId: getCheckpoint
      tags: [Audit]
      summary: Get the head of the chain, to keep elsewhere
      security: [{bearer: [read]}, {}]
      responses:
        '200':
          description: The head.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Checkpoint'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/signed-checkpoint:
    get:
      operationId: getSignedCheckpoint
      tags: [Audit]
      summary: Get the latest signed checkpoint
      description: Servers hold no signing key. It is a 404 until `tenantctl audit checkpoint --sign` has run.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/SigningKey'}
      responses:
        '200':
          description: The checkpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/SignedCheckpoint'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/signed-checkpoints:
    get:
      operationId: listSignedCheckpoints
      tags: [Audit]
      summary: List the latest checkpoint of each signing key
      security: [{bearer: [read]}, {}]
      responses:
        '200':
          description: The one that reaches furthest comes first.
          content:
            application/json:
              schema:
                type: object
                required: [items]
                properties:
                  items: {type: array, items: {$ref: '#/components/schemas/SignedCheckpoint'}}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/{id}/proof:
    get:
      operationId: proveEvent
      tags: [Audit]
      summary: Get an event with its RFC 6962 inclusion proof
      description: It is a 409 if the event is newer than the tree, and a 404 if it is older or nothing is signed yet.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/EventId'}
        - {$ref: '#/components/parameters/TreeSize'}
        - {$ref: '#/components/parameters/SigningKey'}
      responses:
        '200':
          description: What `tenantctl audit verify --proof` checks.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ProvedEvent'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '409': {$ref: '#/components/responses/Conflict'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/consistency:
    get:
      operationId: proveConsistency
      tags: [Audit]
      summary: Get the RFC 6962 consistency proof between two trees
      description: It is a 404 if nothing is signed yet.
      security: [{bearer: [read]}, {}]
      parameters:
        - name: old_tree_size
          in: query
          required: true
          description: The second line of the older checkpoint.
          schema: {type: integer, format: int64, minimum: 0}
        - {$ref: '#/components/parameters/TreeSize'}
        - {$ref: '#/components/parameters/SigningKey'}
      responses:
        '200':
          description: What `tenantctl audit verify --proof` checks.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ConsistencyProof'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '409': {$ref: '#/components/responses/Conflict'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/audit/verify:
    get:
      operationId: verifyChain
      tags: [Audit]
      summary: Check the whole hash chain
      security: [{bearer: [read]}, {}]
      parameters:
        - name: id
          in: query
          description: A checkpoint's id. The chain must pass through it.
          schema: {type: integer, format: int64}
        - name: hash
          in: query
          description: That checkpoint's hash.
          schema: {$ref: '#/components/schemas/Hash'}
      responses:
        '200':
          description: The finding, also when the chain is broken.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/ChainReport'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks:
    post:
      operationId: createWebhook
      tags: [Webhooks]
      summary: Create an endpoint
      description: >-
        Servers send it every matching event, at least once and in order. It is a 409 if the name is taken, if the
        events after `after` were pruned, or if the server lacks the right `webhooks.key`.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/WebhookCreate'}
      responses:
        '201':
          description: The endpoint, with its signing secret.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/WebhookWithSecret'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    get:
      operationId: listWebhooks
      tags: [Webhooks]
      summary: List the endpoints
      description: >-
        In name order. There are at most 500.
      security: [{bearer: [read]}, {}]
      responses:
        '200':
          description: The endpoints.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/WebhookList'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}:
    get:
      operationId: getWebhook
      tags: [Webhooks]
      summary: Get an endpoint
      description: >-
        With its state and how far it is behind.
      security: [{bearer: [read]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
      responses:
        '200':
          description: The endpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Webhook'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    patch:
      operationId: updateWebhook
      tags: [Webhooks]
      summary: Change an endpoint
      description: >-
        What is left out stays. It keeps its position, and one that is failing is tried again at once.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/WebhookUpdate'}
      responses:
        '200':
          description: The endpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Webhook'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}
    delete:
      operationId: deleteWebhook
      tags: [Webhooks]
      summary: Delete an endpoint
      description: >-
        Its secrets and its position go with it.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
      responses:
        '204':
          description: Deleted.
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/test:
    post:
      operationId: testWebhook
      tags: [Webhooks]
      summary: Send a test message
      description: >-
        Sends a signed `webhook.test` with the event id 0 now, whatever the filters and also to a paused endpoint, and
        waits for the answer.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: How it went, also if the receiver did not take it.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/WebhookTest'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/pause:
    post:
      operationId: pauseWebhook
      tags: [Webhooks]
      summary: Stop delivering
      description: >-
        Its events wait. A repeat changes nothing.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: The endpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Webhook'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/resume:
    post:
      operationId: resumeWebhook
      tags: [Webhooks]
      summary: Go on delivering
      description: >-
        An endpoint that is failing is tried again at once.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      responses:
        '200':
          description: The endpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Webhook'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/replay:
    post:
      operationId: replayWebhook
      tags: [Webhooks]
      summary: Send events again
      description: >-
        It is a 409 if those events were pruned, or if the endpoint is still owed an event up to `after`.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: '#/components/schemas/WebhookReplay'}
      responses:
        '200':
          description: The endpoint.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/Webhook'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/skip:
    post:
      operationId: skipWebhookEvent
      tags: [Webhooks]
      summary: Pass one event, or many
      description: >-
        Passes the next event that the endpoint is owed, or all up to `through`, and records that. It is a 409 if there
        is none. With the order `tenant`, the next is the one that fails.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/WebhookSkip'}
      responses:
        '200':
          description: The endpoint, and the first event that it will not get.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/WebhookSkipped'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

  /v1/webhooks/{name}/rotate-secret:
    post:
      operationId: rotateWebhookSecret
      tags: [Webhooks]
      summary: Make a new signing secret
      description: >-
        During the grace period each request is signed with both secrets.
      security: [{bearer: [admin]}, {}]
      parameters:
        - {$ref: '#/components/parameters/Webhook'}
        - {$ref: '#/components/parameters/IdempotencyKey'}
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: '#/components/schemas/WebhookRotate'}
      responses:
        '200':
          description: The endpoint, with its new secret.
          content:
            application/json:
              schema: {$ref: '#/components/schemas/WebhookWithSecret'}
        '400': {$ref: '#/components/responses/BadRequest'}
        '401': {$ref: '#/components/responses/Unauthorized'}
        '403': {$ref: '#/components/responses/Forbidden'}
        '404': {$ref: '#/components/responses/NotFound'}
        '409': {$ref: '#/components/responses/Conflict'}
        '413': {$ref: '#/components/responses/TooLarge'}
        '503': {$ref: '#/components/responses/Unavailable'}
        4XX: {$ref: '#/components/responses/Transport'}
        5XX: {$ref: '#/components/responses/Server'}

components:
  securitySchemes:
    bearer:
      type: http
      scheme: bearer
      description: An operator token (`tctl_...`), or an OIDC access token. A tenant's API key is never accepted.
    gatewayToken:
      type: apiKey
      in: header
      name: X-Tenantctl-Token
      description: The same credentials, for the routes on which `Authorization` holds the key under test.

  parameters:
    Id: {name: id, in: path, required: true, description: 'A UUID, in either case.', schema: {type: string, format: uuid}}
    EventId: {name: id, in: path, required: true, description: The event's id., schema: {type: integer, format: int64}}
    SigningKey:
      name: key
      in: query
      description: >-
        Go by the latest checkpoint of this key, and not the one that reaches furthest. It is the verifier key, its
        `signing_key_id`, or its origin. An origin that several keys have is a 409.
      schema: {type: string}
    TreeSize:
      name: tree_size
      in: query
      description: The second line of the checkpoint to prove against. By default, and at most, that of the latest.
      schema: {type: integer, format: int64, minimum: 0}
    TenantId: {name: tenant_id, in: query, required: true, description: The tenant., schema: {type: string, format: uuid}}
    Limit:
      name: limit
      in: query
      description: The size of a page.
      schema: {type: integer, minimum: 1, maximum: 500, default: 50}
    Cursor:
      name: cursor
      in: query
      description: The `next_cursor` of the page before.
      schema: {type: integer, format: int64}
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: >-
        For 24 hours, the same caller's repeat of a request that succeeded changes nothing and gets the first answer,
        with `Idempotent-Replayed: true`. The same key with another path or body is a 409.
      schema: {type: string, minLength: 1, maxLength: 255}
    Plan: {name: key, in: path, required: true, description: The plan's key., schema: {type: string}}
    TenantInPath: {name: tenant_id, in: path, required: true, description: The tenant., schema: {type: string, format: uuid}}
    Period: {name: period, in: path, required: true, description: '`open`, `last`, or a time within it.', schema: {type: string}}
    SlotMeter: {name: meter, in: path, required: true, description: 'What is counted, such as `seats`.', schema: {type: string}}
    SlotItem: {name: item, in: path, required: true, description: Who or what has the slot., schema: {type: string, maxLength: 255}}
    Webhook: {name: name, in: path, required: true, description: The endpoint's name or id., schema: {type: string}}
    TenantFilter: {name: tenant_id, in: query, description: Only this tenant's., schema: {type: string, format: uuid}}
    ProjectFilter: {name: project_id, in: query, description: Only this project's., schema: {type: string, format: uuid}}
    ProductFilter: {name: product, in: query, description: Only this product's., schema: {type: string}}
    ActorFilter: {name: actor_id, in: query, description: Only by this actor., schema: {type: string}}
    TargetFilter: {name: target_id, in: query, description: Only about this target., schema: {type: string}}
    NamedTargetFilter:
      name: target
      in: query
      description: Only about the target with this id, name, slug or key prefix. A name can take a read of the whole log.
      schema: {type: string}
    ChangedFilter:
      name: changed
      in: query
      description: Only events with this field in `metadata.changes`. They are the registry's own, unless `origin` is given.
      schema: {type: string}
    ActionFilter:
      name: action
      in: query
      description: Only this action. A final `*` matches any ending, as in `apikey.*`.
      schema: {type: string}
    OriginFilter: {name: origin, in: query, description: Only of this origin., schema: {$ref: '#/components/schemas/Origin'}}
    Since: {name: since, in: query, description: 'From this time on, inclusive.', schema: {type: string, format: date-time}}
    Until: {name: until, in: query, description: Before this time., schema: {type: string, format: date-time}}

  headers:
    RateLimit:
      description: For a limited key, what remains of each limit (`r`), and the seconds until it resets (`t`).
      schema: {type: string, examples: ['"key:requests:1m";r=42;t=17']}
    RateLimitPolicy:
      description: For a limited key, each limit's amount (`q`), its window in seconds (`w`), and its meter (`qu`) unless that is `requests`.
      schema: {type: string, examples: ['"key:requests:1m";q=100;w=60']}

  responses:
    BadRequest:
      description: >-
        `invalid_input`: the message names the field. `tenant_frozen`: a frozen tenant gets no new keys or trials.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: invalid_input, message: name must not be empty}
    Unauthorized:
      description: >-
        `unauthorized`: the credential is missing or bad.
      headers:
        WWW-Authenticate: {description: The Bearer challenge., schema: {type: string}}
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: unauthorized, message: 'the operator token is unknown, revoked or expired'}
    Forbidden:
      description: >-
        `forbidden`: the caller lacks the role, a customer asks for what only an operator may do, or a server that is
        open on loopback was reached from a web page or through a proxy.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: forbidden, message: this route needs the role admin}
    NotFound:
      description: >-
        `not_found`: there is no such thing, or the id in the path is no UUID.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: not_found, message: no tenant "globex"}
    Conflict:
      description: >-
        `conflict`: the present state forbids it, or the `Idempotency-Key` cannot be replayed.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: conflict, message: slug "globex" is taken}
    TooLarge:
      description: >-
        `body_too_large`: more than 1 MiB, or 8 MiB for a batch of events.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: body_too_large, message: the body is larger than 1048576 bytes}
    LimitExceeded:
      description: '`limit_exceeded`: the key is over a limit, and the call has spent nothing.'
      headers:
        Retry-After: {description: 'Seconds to wait, where waiting helps.', schema: {type: integer}}
        RateLimit: {$ref: '#/components/headers/RateLimit'}
        RateLimit-Policy: {$ref: '#/components/headers/RateLimitPolicy'}
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: limit_exceeded, message: the API key was not accepted (limit_exceeded)}
    OverRate:
      description: >-
        `limit_exceeded`: a credential that is bound to a tenant has made too many keys, changes or events of late.
        Nothing was changed.
      headers:
        Retry-After: {description: 'Seconds to wait, except for the keys of a day.', schema: {type: integer}}
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: limit_exceeded, message: a tenant can make about 600 changes a minute}
    Unavailable:
      description: >-
        `unavailable`: the database is away or the server is full, and nothing was changed. `outcome_unknown`: the
        connection broke during the commit, which may have happened; repeat it with an `Idempotency-Key`, or look
        first.
      headers:
        Retry-After: {description: 'Seconds to wait, with `unavailable`.', schema: {type: integer}}
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: unavailable, message: cannot connect to the database}
    Transport:
      description: >-
        On any route: 400 `invalid_input` for malformed HTTP, 405 `method_not_allowed` with `Allow`, 408
        `request_timeout`, 413 `body_too_large` and 431 `headers_too_large`.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: headers_too_large, message: the headers are larger than 32768 bytes}
    Server:
      description: >-
        On any route: 503 `unavailable` past the limit on connections, and 500 `internal`, whose cause is in the log.
      content:
        application/json:
          schema: {$ref: '#/components/schemas/Error'}
          example: {error: internal, message: the server failed; its log has the cause}

  schemas:
    Error:
      type: object
      required: [error, message]
      properties:
        error: {type: string, description: A code for programs. Each response says which it can be.}
        message: {type: string, description: For people. Its wording may change.}
    Health:
      type: object
      required: [status]
      properties:
        status: {type: string, const: ok}
    Duration:
      type: string
      description: Whole numbers with the units w, d, h, m, s and ms.
      examples: [90d, 1h30m]
    Hash: {type: string, pattern: '^[0-9a-f]{64}$', description: SHA-256 in hex.}
    Scopes: {type: array, maxItems: 100, items: {type: string, minLength: 1, maxLength: 255}}
    AllowedIps:
      type: array
      maxItems: 100
      items: {type: string}
      description: IPv4 and IPv6 addresses and CIDR blocks. A key that has any is accepted only from them.
      examples: [[203.0.113.0/24, '2001:db8::/32']]
    UserObject:
      type: object
      additionalProperties: true
      description: Up to 32 KiB and 32 levels. Numbers come back as they were written.

    Roles: {type: array, items: {type: string, enum: [admin, read, verify, audit-write, tenant-admin, meter, support, provision]}}
    Caller:
      type: object
      required: [caller, roles, bound]
      properties:
        caller: {type: string, description: '`token:NAME`, `user:ID`, `oidc:SUBJECT` or `anonymous`.'}
        name: {type: string}
        roles: {$ref: '#/components/schemas/Roles'}
        expires_at: {type: string, format: date-time}
        bound: {type: boolean, description: False for a caller that reaches every tenant.}
        tenants:
          type: array
          description: Only for a bound caller.
          items:
            type: object
            required: [id, slug, name, read_only]
            properties:
              id: {type: string, format: uuid}
              slug: {type: string}
              name: {type: string}
              read_only: {type: boolean, description: True while the tenant is frozen.}
              roles:
                $ref: '#/components/schemas/Roles'
                description: Only for a JWT whose roles name their tenants. The caller's `roles` are those held in all.
    Token:
      type: object
      required: [id, name, roles, created_at]
      properties:
        id: {type: string, format: uuid}
        name: {type: string}
        roles: {$ref: '#/components/schemas/Roles'}
        tenant_id: {type: string, format: uuid}
        last_used_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
        revoked_at: {type: string, format: date-time}
        created_at: {type: string, format: date-time}
    UserToken:
      type: object
      required: [id, tenant_id, user_id, roles, expires_at, created_at]
      properties:
        id: {type: string, format: uuid}
        tenant_id: {type: string, format: uuid}
        user_id: {type: string}
        user_name: {type: string}
        roles: {$ref: '#/components/schemas/Roles'}
        issued_by: {type: string}
        expires_at: {type: string, format: date-time}
        revoked_at: {type: string, format: date-time}
        created_at: {type: string, format: date-time}
    UserTokenCreate:
      type: object
      additionalProperties: false
      required: [tenant_id, user_id, roles]
      properties:
        tenant_id: {type: string, format: uuid}
        user_id: {type: string, minLength: 1, maxLength: 250, description: Your own id for the user.}
        user_name: {type: string, maxLength: 255}
        roles: {$ref: '#/components/schemas/Roles', description: Any but `admin` and `meter`.}
        lifetime: {$ref: '#/components/schemas/Duration', description: 'An hour by default, and at most a day.'}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, user_id: u-17, roles: [tenant-admin]}]
    UserTokenCreated:
      type: object
      required: [token, plaintext]
      properties:
        token: {$ref: '#/components/schemas/UserToken'}
        plaintext: {type: string}
    UserTokenRevoke:
      type: object
      additionalProperties: false
      properties:
        id: {type: string, format: uuid}
        tenant_id: {type: string, format: uuid}
        user_id: {type: string}
        issued_by: {type: string, description: 'A caller, such as `token:portal`.'}
        reason: {$ref: '#/components/schemas/Reason/properties/reason'}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, user_id: u-17}]
    UserTokensRevoked:
      type: object
      required: [revoked]
      properties:
        revoked: {type: integer, description: How many this request revoked.}

    TenantStatus: {type: string, enum: [demo, trial, active, frozen, archived]}
    TenantKind: {type: string, enum: [customer, demo]}
    Tenant:
      type: object
      required: [id, slug, name, status, kind, plan, created_at, updated_at]
      properties:
        id: {type: string, format: uuid}
        slug: {type: string}
        name: {type: string}
        status: {$ref: '#/components/schemas/TenantStatus'}
        kind: {$ref: '#/components/schemas/TenantKind'}
        plan: {type: string}
        next_plan: {type: string, description: The plan that is scheduled.}
        next_plan_at: {type: string, format: date-time}
        erp_customer_id: {type: string}
        stripe_cust_id: {type: string}
        stripe_ignored: {type: boolean, description: 'It is there, and true, if the tenant is out of Stripe''s hands.'}
        trial_ends_at: {type: [string, "null"], format: date-time, description: Its passing freezes nobody.}
        contract_start: {type: [string, "null"], format: date}
        contract_end: {type: [string, "null"], format: date}
        billing_anchor: {type: string, format: date-time, description: Its billing periods are whole months from this.}
        cancel_at: {type: string, format: date-time, description: When a scheduled cancellation will freeze the tenant.}
        sales_owner: {type: string}
        external_ids:
          type: object
          description: Its id in each other system. No two tenants share one.
          additionalProperties: {type: string}
        metadata: {type: object, description: Customers see neither this nor `external_ids`.}
        warning:
          type: string
          description: >-
            In the answer to a change of plan that leaves entitlements outside it, and to a cancellation `at_period_end`
            that has frozen the tenant at once. Also when it was given a Stripe or ERP id that another tenant has, and
            when `if_not_exists` finds a tenant that lacks one of the external ids.
        plan_change: {$ref: '#/components/schemas/PlanChange'}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
      examples:
        - id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41
          slug: globex
          name: Globex GmbH
          status: trial
          kind: customer
          plan: starter
          trial_ends_at: '2027-01-15T09:30:00Z'
          created_at: '2027-01-01T09:30:00Z'
          updated_at: '2027-01-01T09:30:00Z'
    TenantCreate:
      type: object
      additionalProperties: false
      required: [slug, name]
      properties:
        slug: {type: string, pattern: '^[a-z0-9][a-z0-9-]{1,38}[a-z0-9]$'}
        name: {type: string, minLength: 1, maxLength: 255}
        plan: {type: string, maxLength: 255, description: By default `starter`.}
        next_plan: {type: string, maxLength: 255, description: 'With `next_plan_at`, a change of plan to schedule.'}
        next_plan_at: {type: string, format: date-time}
        kind: {$ref: '#/components/schemas/TenantKind', description: By default `customer`.}
        sales_owner: {type: string, maxLength: 255}
        erp_customer_id: {type: string, maxLength: 255}
        stripe_cust_id: {type: string, maxLength: 255}
        stripe_ignored: {type: boolean}
        contract_start: {type: string, format: date}
        contract_end: {type: string, format: date}
        billing_anchor: {type: string, format: date-time}
        external_ids: {$ref: '#/components/schemas/ExternalIds'}
        metadata: {type: [object, "null"], description: 'At most 4,096 bytes. It replaces the object whole.'}
        if_not_exists: {type: boolean, description: Answer 200 instead of 409 if the slug is taken.}
      examples: [{slug: globex, name: Globex GmbH}]
    ExternalIds:
      type: [object, "null"]
      description: >-
        An id for each of up to 10 systems, other than `stripe` and `erp`. Null removes one, and those that are not named
        stay. One that another tenant has is a 409.
      additionalProperties: {type: [string, "null"], maxLength: 255}
      examples: [{auth0: org_9ybs}]

    TenantUpdate:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, minLength: 1, maxLength: 255}
        plan: {type: string, minLength: 1, maxLength: 255, description: Another plan withdraws a change that is scheduled.}
        next_plan:
          type: [string, "null"]
          maxLength: 255
          description: With `next_plan_at`, a change of plan to schedule. Null withdraws it.
        next_plan_at: {type: [string, "null"], description: 'An RFC 3339 date-time, or `period-end`.'}
        sales_owner: {type: [string, "null"], maxLength: 255}
        erp_customer_id: {type: [string, "null"], maxLength: 255}
        stripe_cust_id: {type: [string, "null"], maxLength: 255}
        stripe_ignored: {type: boolean, description: 'Stripe then changes nothing of it, and is told none of its overage.'}
        contract_start: {type: [string, "null"], format: date}
        contract_end: {type: [string, "null"], format: date}
        trial_ends_at: {type: [string, "null"], format: date-time}
        billing_anchor:
          type: [string, "null"]
          format: date-time
          description: The open period keeps its use, and ends at the new anchor's next boundary.
        external_ids: {$ref: '#/components/schemas/ExternalIds'}
        metadata: {type: [object, "null"], description: 'At most 4,096 bytes. It replaces the object whole.'}
        restart_period: {type: boolean, description: 'Close the open period now, and begin another.'}
      examples: [{plan: enterprise, sales_owner: null}]
    TenantActivate:
      type: object
      additionalProperties: false
      properties:
        plan: {type: string, maxLength: 255}
        contract_start: {type: string, format: date}
        contract_end: {type: string, format: date}
        erp_customer_id: {type: string, maxLength: 255}
        billing_anchor: {type: string, format: date-time}
        restart_period: {type: boolean, description: 'Close the open period now, and begin another.'}
      examples: [{plan: pro, contract_start: '2027-01-01', contract_end: '2027-12-31'}]
    TenantCancel:
      type: object
      additionalProperties: false
      properties:
        reason: {type: string, maxLength: 2000}
        at_period_end: {type: boolean}
      examples: [{reason: moved away, at_period_end: true}]
    TenantExport:
      type: object
      required: [tenant_id, events]
      properties:
        exported_at: {type: string, format: date-time}
        tenant_id: {type: string, format: uuid}
        tenant: {$ref: '#/components/schemas/Tenant'}
        projects: {type: array, items: {$ref: '#/components/schemas/Project'}}
        entitlements: {type: array, items: {$ref: '#/components/schemas/TenantProduct'}}
        feature_overrides:
          type: array
          items:
            type: object
            required: [feature, value, created_at, updated_at]
            properties:
              feature: {type: string}
              value: {$ref: '#/components/schemas/FeatureValue'}
              expires_at: {type: string, format: date-time}
              created_at: {type: string, format: date-time}
              updated_at: {type: string, format: date-time}
        api_keys: {type: array, items: {$ref: '#/components/schemas/APIKey'}}
        limits: {type: array, items: {$ref: '#/components/schemas/Limit'}}
        limit_counters:
          type: array
          description: What was spent in each period that is still kept.
          items:
            type: object
            required: [meter, window, used]
            properties:
              key_id: {type: string, format: uuid}
              product: {type: string}
              meter: {type: string}
              window: {$ref: '#/components/schemas/LimitWindow'}
              starts_at: {type: string, format: date-time}
              used: {type: integer, format: int64}
        usage_entries:
          type: array
          description: The newest 1,000.
          items: {$ref: '#/components/schemas/Entry'}
        usage_entries_cursor: {type: string, description: 'If there are more, the `cursor` for `/v1/usage/entries`.'}
        credits: {type: array, items: {$ref: '#/components/schemas/Credit'}}
        statements: {type: array, items: {$ref: '#/components/schemas/Statement'}}
        stripe_overage: {type: array, items: {$ref: '#/components/schemas/StripeOverage'}}
        holds: {type: array, items: {$ref: '#/components/schemas/Hold'}}
        slots: {type: array, items: {$ref: '#/components/schemas/Slot'}}
        usage_by_hour: {type: array, items: {$ref: '#/components/schemas/Usage'}}
        usage_by_key: {type: array, items: {$ref: '#/components/schemas/Usage'}}
        webhooks: {type: array, items: {$ref: '#/components/schemas/Webhook'}}
        tokens: {type: array, items: {$ref: '#/components/schemas/Token'}}
        user_tokens: {type: array, items: {$ref: '#/components/schemas/UserToken'}}
        idempotency_records:
          type: array
          items:
            type: object
            required: [caller, key, status, created_at]
            properties:
              caller: {type: string}
              key: {type: string}
              status: {type: integer}
              created_at: {type: string, format: date-time}
        events: {type: array, items: {$ref: '#/components/schemas/AuditEvent'}}
        next_cursor: {type: integer, format: int64, description: Absent on the last page.}
    TenantReference:
      type: object
      additionalProperties: false
      required: [tenant_id]
      properties:
        tenant_id: {type: string, format: uuid}
        reason: {$ref: '#/components/schemas/Reason/properties/reason'}
        dry_run: {type: boolean, description: 'List the keys, and revoke none.'}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41}]
    TenantPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Tenant'}}
        next_cursor: {type: string, description: Absent on the last page.}

    Project:
      type: object
      required: [id, tenant_id, slug, name, created_at]
      properties:
        id: {type: string, format: uuid}
        tenant_id: {type: string, format: uuid}
        slug: {type: string}
        name: {type: string}
        created_at: {type: string, format: date-time}
    ProjectCreate:
      type: object
      additionalProperties: false
      required: [tenant_id, slug]
      properties:
        tenant_id: {type: string, format: uuid}
        slug: {type: string, pattern: '^[a-z0-9][a-z0-9._-]{0,63}$', description: Unique within the tenant.}
        name: {type: string, maxLength: 255, description: By default the slug.}
        if_not_exists: {type: boolean, description: Answer 200 instead of 409 if the slug is taken.}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, slug: staging}]
    ProjectList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Project'}}

    CatalogEntry:
      type: object
      required: [key, name, description, plans_required, supports_trial]
      properties:
        key: {type: string}
        name: {type: string}
        description: {type: string}
        plans_required: {type: array, items: {type: string}, description: Any one of these will do. Empty for every plan.}
        demo_url: {type: string}
        supports_trial: {type: boolean}
      examples: [{key: sso, name: Single sign-on, description: '', plans_required: [enterprise], supports_trial: false}]
    CatalogEntryUpdate:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, minLength: 1, maxLength: 255}
        description: {type: string, maxLength: 2000}
        plans_required: {type: array, maxItems: 100, items: {type: string, minLength: 1, maxLength: 255}}
        demo_url: {type: string, maxLength: 2000, description: An http or https URL. Empty text clears it.}
        supports_trial: {type: boolean}
      examples: [{name: Analytics, supports_trial: true}]
    CatalogList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/CatalogEntry'}}
    CatalogRequest:
      type: object
      additionalProperties: false
      required: [tenant_id, product]
      properties:
        tenant_id: {type: string, format: uuid}
        product: {type: string, description: A key in the catalog.}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, product: analytics}]
    CatalogRequested:
      type: object
      required: [status, tenant_id, product]
      properties:
        status: {type: string, const: requested}
        tenant_id: {type: string, format: uuid}
        product: {type: string}

    TenantProduct:
      type: object
      required: [tenant_id, product, enabled, config, created_at, updated_at]
      properties:
        tenant_id: {type: string, format: uuid}
        tenant_slug: {type: string, description: Only in a search.}
        product: {type: string}
        enabled: {type: boolean, description: False once it is revoked or has expired.}
        trial: {type: boolean}
        source: {$ref: '#/components/schemas/Source'}
        blocks_plan: {type: boolean, description: 'It was revoked while the plan gave it, so no plan does until a reset.'}
        config: {$ref: '#/components/schemas/UserObject'}
        expires_at: {type: [string, "null"], format: date-time}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    EntitlementGrant:
      type: object
      additionalProperties: false
      properties:
        config: {$ref: '#/components/schemas/UserObject', description: 'Left out, the config stays as it was.'}
        expires_at: {type: [string, "null"], format: date-time, description: 'Left out, it does not end.'}
        force: {type: boolean, description: Grant it whatever the tenant's plan.}
      examples: [{config: {seats: 50}}]
    EntitlementUpdate:
      type: object
      additionalProperties: false
      properties:
        config: {$ref: '#/components/schemas/UserObject'}
        expires_at: {type: [string, "null"], format: date-time, description: Null removes the end.}
      examples: [{config: {seats: 80}}]
    TenantProductPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/TenantProduct'}}
        next_cursor: {type: string, description: Absent on the last page.}
    TenantProductList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/TenantProduct'}}

    Source:
      type: string
      enum: [tenant, plan]
      description: Whether it is the tenant's own, or comes from its plan. An entitlement has it once any plan is declared.
    FeatureValue:
      type: [boolean, number, string, array, object]
      description: Up to 8 levels, with no null inside. A feature has one type in all plans and overrides.
    Features:
      type: object
      description: Values by name. A plan has at most 100, of 16 KiB together, and so have a tenant's overrides.
      additionalProperties: true
    Warnings: {type: array, items: {type: string}, description: For people.}
    Plan:
      type: object
      required: [key, name, products, features, limits, retired, created_at, updated_at]
      properties:
        key: {type: string}
        name: {type: string}
        products: {type: array, items: {type: string}}
        features: {$ref: '#/components/schemas/Features'}
        limits:
          type: array
          items:
            type: object
            required: [id, meter, window]
            properties:
              id: {type: string, format: uuid}
              meter: {type: string}
              window: {$ref: '#/components/schemas/LimitWindow'}
              product: {type: string}
              amount: {$ref: '#/components/schemas/LimitAmount'}
              overage: {$ref: '#/components/schemas/Overage'}
              notify_at: {$ref: '#/components/schemas/NotifyAt'}
        stripe_prices: {type: array, items: {type: string}, description: A customer is not told.}
        retired: {type: boolean}
        retired_at: {type: string, format: date-time}
        tenants: {type: integer, format: int64, description: Those that are not archived. A customer is not told.}
        arriving_tenants: {type: integer, format: int64, description: Those that are scheduled for it.}
        dry_run: {type: boolean}
        warnings: {$ref: '#/components/schemas/Warnings', description: 'Of a dry run, whom the edit would affect.'}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    PlanList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Plan'}}
    PlanUpdate:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, minLength: 1, maxLength: 255, description: A new plan's is its key by default.}
        products: {type: array, items: {type: string}, description: It replaces the list.}
        add_products: {type: array, items: {type: string}}
        remove_products: {type: array, items: {type: string}}
        features: {$ref: '#/components/schemas/Features', description: 'These are set, null takes one away, and the others stay.'}
        stripe_prices:
          type: array
          items: {type: string}
          description: The ids or lookup keys of the prices that give it. It replaces the list.
        retired: {type: boolean}
        dry_run: {type: boolean, description: 'Change nothing, and answer with `warnings`.'}
      examples: [{name: Pro, products: [analytics], features: {sso: true, retention_days: 90}}]
    PlanMigration:
      type: object
      additionalProperties: false
      required: [to]
      properties:
        to: {type: string}
        at: {type: [string, "null"], format: date-time, description: Schedule it for this time.}
        withdraw: {type: boolean, description: 'Instead, take back the scheduled changes to `to`; with `at`, those for that time.'}
        dry_run: {type: boolean}
      examples: [{to: pro-2027}]
    PlanMigrated:
      type: object
      required: [from, to, dry_run, tenants, passed_over, redirected, gains, loses, changes, warnings]
      properties:
        from: {type: string}
        to: {type: string}
        at: {type: string, format: date-time}
        dry_run: {type: boolean}
        tenants: {type: integer, format: int64}
        passed_over: {type: integer, format: int64, description: 'With `at`, those that keep a change to another plan or for another time.'}
        redirected: {type: integer, format: int64, description: 'Without `at`, those that were scheduled for `from`.'}
        gains: {type: array, items: {type: string}, description: 'As in `PlanChange`, for a tenant with no terms of its own.'}
        loses: {type: array, items: {type: string}}
        changes: {type: array, items: {type: string}}
        warnings: {$ref: '#/components/schemas/Warnings'}
    PlanChange:
      type: object
      description: Only in the answer that makes or schedules a change of plan, and once any plan is declared.
      required: [from, to, gains, loses, changes, warnings]
      properties:
        from: {type: string}
        to: {type: string}
        at: {type: string, format: date-time}
        gains: {type: array, items: {type: string}, examples: [[product analytics, feature sso]]}
        loses: {type: array, items: {type: string}}
        changes: {type: array, items: {type: string}, description: Values that are neither more nor less.}
        warnings: {$ref: '#/components/schemas/Warnings', description: The tenant's own terms that hold it below the plan.}
    Feature:
      type: object
      required: [feature, value, source]
      properties:
        feature: {type: string}
        value: {$ref: '#/components/schemas/FeatureValue'}
        source: {$ref: '#/components/schemas/Source'}
        expires_at: {type: string, format: date-time}
        plan_value: {$ref: '#/components/schemas/FeatureValue', description: What an override stands in for.}
    FeatureList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Feature'}}
    FeatureSetting:
      type: object
      additionalProperties: false
      required: [value]
      properties:
        value: {$ref: '#/components/schemas/FeatureValue'}
        expires_at: {type: [string, "null"], format: date-time, description: 'Left out, it does not end.'}
      examples: [{value: true}]
    FlagRequest:
      type: object
      required: [context]
      properties:
        context:
          type: object
          description: Its other members are ignored.
          required: [targetingKey]
          properties:
            targetingKey: {type: string, description: The tenant's slug or id.}
      examples: [{context: {targetingKey: globex}}]
    Flag:
      type: object
      required: [key, value, reason, variant]
      properties:
        key: {type: string}
        value: {$ref: '#/components/schemas/FeatureValue'}
        reason: {type: string, enum: [TARGETING_MATCH]}
        variant:
          type: string
          description: Where the value comes from, or why it is empty.
          enum: [tenant, plan, feature_missing, not_entitled, tenant_inactive, unknown]
    Flags:
      type: object
      required: [flags]
      properties:
        flags: {type: array, items: {$ref: '#/components/schemas/Flag'}}
    FlagError:
      type: object
      required: [errorCode, errorDetails]
      properties:
        key: {type: string}
        errorCode: {type: string, enum: [PARSE_ERROR, INVALID_CONTEXT, TARGETING_KEY_MISSING, FLAG_NOT_FOUND]}
        errorDetails: {type: string}

    APIKey:
      type: object
      required: [id, tenant_id, name, scopes, prefix, created_at]
      properties:
        id: {type: string, format: uuid}
        tenant_id: {type: string, format: uuid}
        project_id: {type: string, format: uuid}
        product: {type: string}
        name: {type: string}
        scopes: {$ref: '#/components/schemas/Scopes'}
        allowed_ips: {$ref: '#/components/schemas/AllowedIps', description: Left out when any address will do.}
        prefix: {type: string, description: The first 11 characters of the plaintext. Two keys may share one.}
        created_by: {type: string}
        last_used_at: {type: [string, "null"], format: date-time, description: It moves at most once a minute.}
        expires_at: {type: string, format: date-time}
        revoked_at: {type: [string, "null"], format: date-time}
        suspended_at: {type: string, format: date-time, description: Present while the key is suspended.}
        replaced_by: {type: string, format: uuid, description: The key that a rotation made from this one.}
        tenant_slug: {type: string, description: Only for a key that was found in a text.}
        already_revoked: {type: boolean, description: Only for a key that was found in a text.}
        created_at: {type: string, format: date-time}
      examples:
        - id: 7c1d2e9a-3b4f-4a6c-8d7e-9f0a1b2c3d4e
          tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41
          name: ci
          scopes: [read]
          prefix: bp_Ab12Cd34
          created_at: '2027-01-01T09:31:00Z'
    APIKeyCreate:
      type: object
      additionalProperties: false
      required: [tenant_id, name]
      properties:
        tenant_id: {type: string, format: uuid}
        name: {type: string, minLength: 1, maxLength: 100}
        product: {type: string, maxLength: 255, description: Binds the key to one product. It need not be in the catalog.}
        project_id: {type: string, format: uuid}
        scopes: {$ref: '#/components/schemas/Scopes'}
        allowed_ips: {$ref: '#/components/schemas/AllowedIps'}
        created_by: {type: string, maxLength: 255, description: Recorded as the event's actor.}
        expires_at: {type: [string, "null"], format: date-time}
        limits:
          type: array
          description: The key's own limits, which hold from its first call.
          maxItems: 16
          items:
            type: object
            additionalProperties: false
            required: [meter, amount, window]
            properties:
              meter: {type: string}
              amount: {type: integer, format: int64, minimum: 0, maximum: 1000000000000000}
              window: {$ref: '#/components/schemas/LimitWindow'}
              product: {type: string}
              notify_at: {$ref: '#/components/schemas/NotifyAt'}
        if_not_exists: {type: boolean, description: Issue nothing if a live key has this name.}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, name: ci, scopes: [read]}]
    APIKeyUpdate:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, minLength: 1, maxLength: 100}
        scopes: {$ref: '#/components/schemas/Scopes', description: Replaces the list.}
        add_scopes: {$ref: '#/components/schemas/Scopes', description: Not together with `scopes`.}
        remove_scopes: {$ref: '#/components/schemas/Scopes', description: Not together with `scopes`.}
        allowed_ips: {$ref: '#/components/schemas/AllowedIps', description: Replaces the list. An empty one lifts it.}
        expires_at: {type: [string, "null"], format: date-time, description: 'With null, the key does not expire.'}
      examples: [{name: deploy, expires_at: null}]
    APIKeyCreated:
      type: object
      required: [api_key, plaintext, warning]
      properties:
        api_key: {$ref: '#/components/schemas/APIKey'}
        plaintext: {type: string, pattern: '^bp_[A-Za-z0-9_-]{22}$'}
        limits: {type: array, items: {$ref: '#/components/schemas/Limit'}, description: Those that the request gave it.}
        warning: {type: string}
    APIKeyKept:
      type: object
      required: [api_key]
      properties:
        api_key: {$ref: '#/components/schemas/APIKey'}
    APIKeyRotate:
      type: object
      additionalProperties: false
      properties:
        grace: {$ref: '#/components/schemas/Duration', description: 'How long the old key goes on, within its own expiry.'}
        expires_at: {type: [string, "null"], format: date-time, description: Of the new key.}
      examples: [{grace: 1h}]
    Reason:
      type: object
      additionalProperties: false
      properties:
        reason: {type: string, maxLength: 2000, description: For the audit event. Keys and tokens in it are masked.}
      examples: [{reason: unpaid invoice}]
    LeakedKey:
      type: object
      additionalProperties: false
      required: [key]
      properties:
        key: {type: string, description: The plaintext.}
        reason: {$ref: '#/components/schemas/Reason/properties/reason'}
      examples: [{key: bp_AAAAAAAAAAAAAAAAAAAAAA}]
    LeakedText:
      type: object
      additionalProperties: false
      required: [text]
      properties:
        text: {type: string, description: 'Such as a log, or a file of settings.'}
        reason: {$ref: '#/components/schemas/Reason/properties/reason'}
      examples: [{text: API_KEY=bp_AAAAAAAAAAAAAAAAAAAAAA}]
    LeakFindings:
      type: object
      required: [items, unknown_prefixes, live_tokens, may_miss_foreign_keys]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/APIKey'}}
        unknown_prefixes: {type: array, items: {type: string}, description: Of what only looks like a key of ours.}
        live_tokens: {type: array, items: {type: string}, description: The names of tokens in the text. They still work.}
        may_miss_foreign_keys: {type: boolean, description: The text had too many words to try against argon2 hashes.}
    APIKeyList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/APIKey'}}
    APIKeyPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/APIKey'}}
        next_cursor: {type: integer, format: int64, description: Absent on the last page.}

    APIKeyExplanation:
      type: object
      required: [valid, checks, tenant_slug, api_key]
      properties:
        valid: {type: boolean}
        reason: {type: string, description: The one that verify would give.}
        warning: {type: string, description: 'Names a meter that a valid key has nothing left of, or one that is not declared.'}
        advice: {type: string, description: 'What to do about it, for people.'}
        command: {type: string, description: 'The command line that would mend it, if there is one.'}
        checks:
          type: array
          description: Every check in verify's order, also past the first that fails.
          items:
            type: object
            required: [check, result]
            properties:
              check: {type: string, examples: [expiry, tenant, entitlement]}
              result: {type: string, enum: [passed, failed, skipped]}
              detail: {type: string, description: For people.}
        tenant_slug: {type: string}
        api_key: {$ref: '#/components/schemas/APIKey'}

    APIKeyVerifyRequest:
      type: object
      additionalProperties: false
      required: [key]
      properties:
        key: {type: string}
        product:
          type: string
          description: Require that the key is not bound to another product, and a live entitlement to this one.
        feature: {type: string, description: 'Require this feature to be there, and not false.'}
        scopes: {$ref: '#/components/schemas/Scopes', description: Require all of these.}
        ip:
          type: [string, "null"]
          description: The address of the client that presented the key. Without it, a key with `allowed_ips` is refused.
        use:
          type: object
          description: What the call uses of each meter. Unless it is named, `requests` is 1; with 0 the call only looks.
          maxProperties: 16
          additionalProperties: {type: integer, format: int64, minimum: 0, maximum: 1000000000000000}
        id: {$ref: '#/components/schemas/CallId'}
        hold_for: {$ref: '#/components/schemas/HoldFor'}
      examples: [{key: bp_AAAAAAAAAAAAAAAAAAAAAA, product: analytics, scopes: [read]}]
    CheckRequest:
      type: object
      description: It has either `tenant` or `key_id`.
      additionalProperties: false
      properties:
        tenant: {type: string, description: A slug or an id.}
        key_id: {type: string, format: uuid}
        product: {type: string, description: Require a live entitlement to this product.}
        feature: {type: string, description: 'Require this feature to be there, and not false.'}
        use:
          type: object
          description: What the call uses of each meter. It uses no `requests` unless that is named.
          maxProperties: 16
          additionalProperties: {type: integer, format: int64, minimum: 0, maximum: 1000000000000000}
        id: {$ref: '#/components/schemas/CallId'}
        hold_for: {$ref: '#/components/schemas/HoldFor'}
      examples: [{tenant: globex, product: analytics, feature: sso}]
    CallId:
      type: string
      minLength: 1
      maxLength: 255
      description: >-
        It prevents a second charge within the tenant, and needs the role `meter`. Access is judged afresh each time, a
        refusal stores nothing, and another key, product or `use` under the id is `malformed`.
    HoldFor:
      type: string
      description: >-
        A duration of up to `1d`. It reserves the `use`, other than `requests`, until it is settled, released or expired.
        It needs the role `meter`.
      examples: [5m]
    APIKeyVerify:
      type: object
      description: A refusal has `valid` and `reason`, and names no tenant.
      required: [valid]
      properties:
        valid: {type: boolean}
        reason:
          type: string
          description: The first that applies. A wrong secret is `unknown`, whatever its prefix matches.
          enum: [malformed, unknown, revoked, expired, suspended, ip_not_allowed, tenant_inactive, wrong_product,
                 not_entitled, missing_scope, feature_missing, limit_exceeded, unavailable]
        detail: {type: string, description: 'With `malformed`, if the request and not the key is at fault: what is wrong.'}
        tenant_id: {type: string, format: uuid}
        tenant_slug: {type: string}
        tenant_status: {$ref: '#/components/schemas/TenantStatus'}
        plan: {type: string}
        key_id: {type: string, format: uuid}
        project_id: {type: string, format: uuid}
        product: {type: string, description: The product that the key is bound to.}
        scopes: {$ref: '#/components/schemas/Scopes'}
        expires_at: {type: string, format: date-time, description: Of the key.}
        config: {$ref: '#/components/schemas/UserObject', description: Of the entitlement that was asked about.}
        source: {$ref: '#/components/schemas/Source', description: Of that entitlement.}
        features: {$ref: '#/components/schemas/Features', description: 'The tenant''s, if it has any.'}
        hold_id: {type: string, format: uuid, description: With `hold_for`.}
        hold_expires_at: {type: string, format: date-time}
        repeat: {type: boolean, description: 'Its `id` was charged before, so it spent nothing.'}
        warning: {$ref: '#/components/schemas/MeterWarning'}
        retry_after: {type: integer, description: 'With `limit_exceeded`, the seconds to wait, where waiting helps.'}
        limits:
          type: array
          description: The limits that apply, if there are any, in a valid answer and with `limit_exceeded`.
          items: {$ref: '#/components/schemas/LimitState'}
      examples:
        - valid: true
          tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41
          tenant_slug: globex
          tenant_status: active
          plan: pro
          key_id: 7c1d2e9a-3b4f-4a6c-8d7e-9f0a1b2c3d4e
          scopes: [read]
        - {valid: false, reason: revoked}

    LimitSubject: {type: string, enum: [plan, tenant, key]}
    LimitWindow:
      type: string
      description: >-
        Whole seconds from `1s` to `1d`, aligned to UTC; a calendar `month`; the tenant's billing `period`; `total`, which
        never resets; or `at-once`, for slots. A request may also say `second`, `minute`, `hour` or `day`.
      examples: [1m, month]
    LimitAmount:
      description: A limit's amount can be `unlimited` for a tenant, in place of its plan's, and for a plan's `period`.
      oneOf:
        - {type: integer, format: int64, minimum: 0, maximum: 1000000000000000}
        - {type: string, enum: [unlimited]}
    Limit:
      type: object
      required: [id, subject, meter, window, amount, created_at, updated_at]
      properties:
        id: {type: string, format: uuid}
        subject: {$ref: '#/components/schemas/LimitSubject'}
        plan: {type: string}
        tenant_id: {type: string, format: uuid, description: Whose counter is shown. A plan's limit by itself has none.}
        key_id: {type: string, format: uuid, description: The newest of the keys that follow each other by rotation.}
        key_prefix: {type: string}
        product: {type: string}
        meter: {type: string}
        window: {$ref: '#/components/schemas/LimitWindow'}
        amount: {$ref: '#/components/schemas/LimitAmount'}
        added: {type: integer, format: int64, description: The part of the amount that came from top-ups.}
        overage: {$ref: '#/components/schemas/Overage'}
        notify_at: {$ref: '#/components/schemas/NotifyAt'}
        set_by: {type: string, enum: [customer], description: 'It is there if the customer set it, and so may change it.'}
        used: {type: integer, format: int64, description: 'What counts against the amount: the sum of the next three.'}
        spent: {type: integer, format: int64, description: What servers have reported as admitted. Only this is to be billed.}
        held: {type: integer, format: int64, description: 'What live servers have not reported on yet, and what holds and slots have.'}
        uncertain: {type: integer, format: int64, description: 'What a server held when it went silent, and what 1.1.0 took.'}
        released: {type: integer, format: int64, description: Only in the answer to a release. The units that it gave back.}
        spent_from:
          type: object
          description: What `spent` was classified as, where the limit has `remaining_from`.
          properties:
            allowance: {type: integer, format: int64}
            credits: {type: integer, format: int64}
            overage: {type: integer, format: int64}
            excess: {type: integer, format: int64}
        remaining: {type: integer, format: int64, description: With credits and overage. It is absent if there is no end to it.}
        remaining_from: {$ref: '#/components/schemas/UnitsLeft'}
        over: {type: integer, format: int64, description: 'How far `used` is past the amount, credits and overage, if it is.'}
        resets_at: {type: string, format: date-time}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    LimitSet:
      type: object
      description: It names exactly one of `plan`, `tenant_id` and `key_id`.
      additionalProperties: false
      required: [meter, amount, window]
      properties:
        plan: {type: string}
        tenant_id: {type: string, format: uuid}
        key_id: {type: string, format: uuid}
        product: {type: string, description: 'It then applies only when this product is verified, or the key is bound to it.'}
        meter: {type: string, description: '`requests`, or a name of your own.'}
        amount: {$ref: '#/components/schemas/LimitAmount'}
        window: {$ref: '#/components/schemas/LimitWindow'}
        overage: {$ref: '#/components/schemas/Overage'}
        notify_at: {$ref: '#/components/schemas/NotifyAt'}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, meter: requests, amount: 100, window: 1m}]
    LimitTopUp:
      type: object
      description: It names exactly one of `tenant_id` and `key_id`.
      additionalProperties: false
      required: [meter, amount]
      properties:
        tenant_id: {type: string, format: uuid}
        key_id: {type: string, format: uuid}
        product: {type: string}
        meter: {type: string}
        amount: {type: integer, format: int64, minimum: 1, maximum: 1000000000000000}
        window: {type: string, enum: [total]}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, meter: tokens, amount: 1000000}]
    LimitRelease:
      type: object
      description: It names exactly one of `tenant_id`, `key_id` and `all`. `meter`, `window` and `product` narrow it.
      additionalProperties: false
      properties:
        tenant_id: {type: string, format: uuid, description: The limits in force for it and for its keys.}
        key_id: {type: string, format: uuid, description: Only the key's own limits.}
        all: {type: boolean, description: 'Every tenant, 100 in one call.'}
        cursor: {type: string, format: uuid, description: The `next_cursor` of the call before.}
        meter: {type: string}
        window: {type: string}
        product: {type: string}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, meter: tokens}]
    ReleasedLimits:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Limit'}}
        warning: {type: string, description: It is there if anything was released.}
        next_cursor: {type: string, format: uuid, description: More tenants may have uncertain units.}
    LimitPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Limit'}}
        next_cursor: {type: string, format: uuid, description: Absent on the last page.}
    LimitState:
      type: object
      required: [subject, meter, window, amount]
      properties:
        subject: {$ref: '#/components/schemas/LimitSubject'}
        meter: {type: string}
        window: {$ref: '#/components/schemas/LimitWindow'}
        product: {type: string}
        amount: {type: integer, format: int64}
        remaining:
          type: integer
          format: int64
          description: >-
            After this call. It leaves out what other servers hold, and can miss what they took in the last 1.25
            seconds. It has credits and overage too. It is absent while the database is away, and with unlimited overage.
        remaining_from: {$ref: '#/components/schemas/UnitsLeft'}
        resets_at: {type: string, format: date-time, description: A total has none.}
        exceeded: {type: boolean, description: True for those that refused the call.}
    Usage:
      type: object
      description: One meter in one group. What was not grouped by is absent.
      required: [meter, verifies, refused, used]
      properties:
        time: {type: string, format: date-time, description: The start of the step.}
        tenant_id: {type: string, format: uuid, description: Absent too for calls whose secret matched no key.}
        key_id: {type: string, format: uuid}
        product: {type: string}
        outcome: {type: string, description: '`valid`, or the reason of a refusal.'}
        meter: {type: string}
        verifies: {type: integer, format: int64, description: The calls that asked for the meter.}
        refused: {type: integer, format: int64, description: Those of them that were refused.}
        used: {type: integer, format: int64, description: What the others used.}
    UsagePage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Usage'}}
        since: {type: string, format: date-time, description: The start of what is summed.}
        until: {type: string, format: date-time, description: 'Its end, which is left out.'}
        warning: {type: string, description: 'Says if the range was rounded, or a month is shown in part.'}
        next_cursor: {type: string, description: Absent on the last page.}

    UnitsLeft:
      type: object
      description: Of a tenant's or a plan's `period` limit without a product, in the order in which they are spent.
      required: [allowance, credits, overage]
      properties:
        allowance: {$ref: '#/components/schemas/LimitAmount'}
        credits: {type: integer, format: int64}
        overage: {$ref: '#/components/schemas/LimitAmount'}
    Overage:
      oneOf:
        - {type: integer, format: int64, minimum: 0, maximum: 1000000000000000}
        - {type: string, enum: [unlimited]}
      description: >-
        How much a tenant's or a plan's `period` limit without a product admits after its amount and the credits. A
        request that leaves it out keeps it.
    NotifyAt:
      type: array
      description: >-
        The percentages of the amount at which `limit.threshold_crossed` is recorded, for `1d`, `month`, `period` and
        `total`. A request that leaves it out keeps it.
      maxItems: 10
      items: {type: integer, minimum: 1, maximum: 1000}
    Credit:
      type: object
      required: [id, tenant_id, meter, state, amount, spent, remaining, created_at]
      properties:
        id: {type: string}
        tenant_id: {type: string, format: uuid}
        meter: {type: string}
        state: {type: string, enum: [active, exhausted, expired, voided]}
        amount: {type: integer, format: int64}
        spent: {type: integer, format: int64}
        remaining: {type: integer, format: int64, description: It is 0 unless the credit is active.}
        expires_at: {type: string, format: date-time}
        voided_at: {type: string, format: date-time}
        created_at: {type: string, format: date-time}
        warning: {type: string, description: 'In the answer to a grant, if no limit would spend it.'}
    CreditGrant:
      type: object
      additionalProperties: false
      required: [tenant_id, meter, amount]
      properties:
        tenant_id: {type: string, format: uuid}
        id: {type: string, minLength: 1, maxLength: 255, description: Unique within the tenant. It makes a repeat safe.}
        meter: {type: string}
        amount: {type: integer, format: int64, minimum: 1, maximum: 1000000000000000}
        expires_at: {type: string, format: date-time}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, id: order-981, meter: tokens, amount: 1000000}]
    CreditVoid:
      type: object
      additionalProperties: false
      properties:
        reason: {type: string, maxLength: 2000}
      examples: [{reason: refunded}]
    StripeEvent:
      type: object
      description: An event as Stripe sends it. Only its id, its mode and its customer are read.
    StripeReceipt:
      type: object
      required: [noted]
      properties:
        noted: {type: boolean, description: False if the event names no customer of this account.}
    StripeSync:
      type: object
      additionalProperties: false
      properties:
        tenant_id: {type: string, format: uuid, description: Only this tenant.}
        dry_run: {type: boolean}
        allow_many_endings:
          type: boolean
          description: End service also for more tenants than `stripe.max_endings`. Without it, all those endings are withheld.
      examples: [{dry_run: true}]
    StripeProblem:
      type: string
      enum: [unknown_customer, missing_customer, shared_customer, unknown_price, unknown_status, subscriptions_disagree,
             missing_subscription, unknown_fallback_plan, withheld, failed]
    StripeSyncResult:
      type: object
      required: [dry_run, customers, changed, endings, problem_count, items]
      properties:
        dry_run: {type: boolean}
        customers: {type: integer, format: int64}
        changed: {type: integer, format: int64}
        endings: {type: integer, format: int64, description: 'Of the tenants that changed, those whose service ends.'}
        problem_count: {type: integer, format: int64}
        items:
          type: array
          description: The customers with a change, a problem or a note.
          items:
            type: object
            required: [stripe_cust_id, changes, ends_service]
            properties:
              stripe_cust_id: {type: string}
              tenant_id: {type: string, format: uuid}
              tenant_slug: {type: string}
              changes: {type: object, description: 'Each field of the tenant that changes, with `old` and `new`.'}
              ends_service: {type: boolean}
              problem: {$ref: '#/components/schemas/StripeProblem'}
              detail: {type: string}
              note: {type: string}
    StripeStatus:
      type: object
      required: [configured, api_version, overdue, problem_count, problems, difference_count, differences]
      properties:
        configured: {type: boolean, description: Whether this server has a key.}
        mode: {type: string, enum: [live, test]}
        api_version: {type: string}
        synced_at: {type: string, format: date-time, description: The end of the last sync of all customers.}
        sync_error: {type: string, description: Why a server's sync has failed since.}
        stopped_at: {type: string, format: date-time, description: When `db detach-copy` stopped the work with Stripe.}
        overdue: {type: boolean, description: Whether any work has waited for over 15 minutes.}
        problem_count: {type: integer, format: int64}
        problems:
          type: array
          items:
            type: object
            required: [stripe_cust_id, tenants, problem, detail, problem_since, advice]
            properties:
              stripe_cust_id: {type: string}
              tenants: {type: array, items: {type: string}, description: Their slugs.}
              problem: {$ref: '#/components/schemas/StripeProblem'}
              detail: {type: string}
              problem_since: {type: string, format: date-time}
              advice: {type: string}
        difference_count: {type: integer, format: int64}
        differences: {type: array, items: {$ref: '#/components/schemas/StripeOverage'}}
    StripeOverage:
      type: object
      required: [tenant_id, meter, period_start, period_end, closed, state, overage, accepted, resolved, difference, doubtful]
      properties:
        tenant_id: {type: string, format: uuid}
        stripe_cust_id: {type: string}
        meter: {type: string}
        period_start: {type: string, format: date-time}
        period_end: {type: string, format: date-time}
        closed: {type: boolean, description: The `overage` is then the statement's.}
        state: {type: string, enum: [settled, waiting, failing, late, unknown, lowered]}
        overage: {type: integer, format: int64, description: 'The sum of `accepted`, `resolved` and `difference`.'}
        accepted: {type: integer, format: int64}
        resolved: {type: integer, format: int64, description: What an operator has dealt with by hand.}
        difference: {type: integer, format: int64, description: It is negative if Stripe has too much.}
        doubtful: {type: integer, format: int64, description: Units that Stripe may have although it never said so.}
        identifier: {type: string, description: Of the meter event that is under way.}
        error: {type: string}
    StripeOveragePage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/StripeOverage'}}
        next_cursor: {type: string, description: Absent on the last page.}
    StripeResolution:
      type: object
      additionalProperties: false
      required: [tenant_id, reason]
      properties:
        tenant_id: {type: string, format: uuid}
        meter: {type: string, description: Only this meter.}
        reason: {type: string, minLength: 1, maxLength: 2000, description: What was done.}
      examples: [{tenant_id: 0b9f6c1e-5d0a-4c57-9a55-7f3f1f0c2d41, reason: credit note 1042}]
    CreditPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Credit'}}
        next_cursor: {type: string, description: Absent on the last page.}
    Statement:
      type: object
      description: From `plan` on, it is the metadata of the event `usage.period_closed`.
      required: [tenant_id, closed, period_start, period_end, meters]
      properties:
        tenant_id: {type: string, format: uuid}
        tenant_slug: {type: string}
        erp_customer_id: {type: string, description: A customer is not told.}
        stripe_cust_id: {type: string, description: A customer is not told.}
        closed: {type: boolean}
        closed_at: {type: string, format: date-time}
        event_id: {type: integer, format: int64}
        plan: {type: string, description: At the period's last moment.}
        period_start: {type: string, format: date-time}
        period_end: {type: string, format: date-time, description: It is not a part of the period.}
        final: {type: boolean, description: The tenant is deleted.}
        meters:
          type: array
          items:
            type: object
            required: [meter, included, spent, from_allowance, from_credits, overage, excess, adjusted, uncertain]
            properties:
              meter: {type: string}
              included: {$ref: '#/components/schemas/LimitAmount', description: The limit's amount at the period's end.}
              spent: {type: integer, format: int64, description: The sum of the next four.}
              from_allowance: {type: integer, format: int64}
              from_credits: {type: integer, format: int64}
              overage: {type: integer, format: int64, description: What is to be billed.}
              excess: {type: integer, format: int64, description: What was recorded beyond the cap.}
              adjusted: {type: integer, format: int64, description: 'The sum of the adjustments, which `spent` has already.'}
              uncertain: {type: integer, format: int64, description: 'What servers held and had not reported on. It is not in `spent`.'}
    StatementPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Statement'}}
        next_cursor: {type: string, description: Absent on the last page.}
    Meter:
      type: object
      required: [name, durable, created_at, updated_at]
      properties:
        name: {type: string}
        durable: {type: boolean, description: Each use of it is committed as an entry before it is answered.}
        stripe_event: {type: string, description: The name of the meter events that tell Stripe its overage.}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
    MeterUpdate:
      type: object
      additionalProperties: false
      properties:
        durable: {type: boolean, description: 'Without it a new meter is not, and one that exists stays as it is.'}
        stripe_event:
          type: [string, "null"]
          maxLength: 100
          description: The name of the meter events that tell Stripe its overage. Null takes it away.
      examples: [{durable: true}]
    MeterList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Meter'}}
    MeterWarning: {type: string, description: 'Names the meters that are not declared, once any is.'}
    Units:
      type: object
      description: The units of each meter.
      maxProperties: 16
      additionalProperties: {type: integer, format: int64, minimum: -1000000000000000, maximum: 1000000000000000}
    Entry:
      type: object
      required: [id, tenant_id, kind, use, recorded_at]
      properties:
        id: {type: string}
        tenant_id: {type: string, format: uuid}
        kind:
          type: string
          description: A `charge` is made by a verify or a check, and a `report` after the call.
          enum: [report, charge, settlement, adjustment]
        key_id: {type: string, format: uuid}
        product: {type: string}
        use: {$ref: '#/components/schemas/Units'}
        metadata: {type: object, additionalProperties: true}
        hold_id: {type: string, format: uuid}
        recorded_at: {type: string, format: date-time}
        warning: {type: string, description: 'Names a meter that is not declared, or a limit that an adjustment has emptied.'}
    EntryReport:
      type: object
      description: It has `id` with `tenant` or `key_id`, or else `hold_id`.
      additionalProperties: false
      required: [use]
      properties:
        id:
          type: string
          minLength: 1
          maxLength: 255
          description: Unique within the tenant. A settlement without one gets that of its hold's call, or else the hold's.
        tenant: {type: string, description: A slug or an id.}
        key_id: {type: string, format: uuid, description: The key's limits then count it too.}
        hold_id: {type: string, format: uuid}
        use: {$ref: '#/components/schemas/Units', description: None may be below zero.}
        product: {type: string, description: By default the one that the key is bound to.}
        metadata: {type: object, additionalProperties: true, description: 'Up to 2,048 bytes.'}
      examples: [{id: job-17, tenant: globex, use: {tokens: 350}}]
    EntryBatch:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items: {type: array, minItems: 1, maxItems: 1000, items: {$ref: '#/components/schemas/EntryReport'}}
      examples:
        - {items: [{id: job-17, tenant: acme, use: {tokens: 350}}]}
    EntryAdjustment:
      type: object
      description: It has `tenant` or `key_id`.
      additionalProperties: false
      required: [use, reason]
      properties:
        id: {type: string, minLength: 1, maxLength: 255, description: It makes a repeat safe.}
        tenant: {type: string, description: A slug or an id.}
        key_id: {type: string, format: uuid}
        use: {$ref: '#/components/schemas/Units'}
        product: {type: string}
        reason: {type: string, minLength: 1, maxLength: 255}
      examples: [{tenant: globex, use: {tokens: -5000}, reason: our outage}]
    EntryPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Entry'}}
        next_cursor: {type: string, description: Absent on the last page.}
    Hold:
      type: object
      required: [id, tenant_id, state, use, created_at, expires_at]
      properties:
        id: {type: string, format: uuid}
        tenant_id: {type: string, format: uuid}
        state: {type: string, enum: [open, expired, released, settled]}
        key_id: {type: string, format: uuid}
        product: {type: string}
        use: {$ref: '#/components/schemas/Units'}
        entry_id: {type: string, description: The `id` that its call gave.}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
    HoldPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Hold'}}
        next_cursor: {type: string, description: Absent on the last page.}
    Slot:
      type: object
      description: The answer to a take also says how the tenant stands.
      required: [tenant_id, meter, item, created_at]
      properties:
        tenant_id: {type: string, format: uuid}
        meter: {type: string}
        item: {type: string}
        created_at: {type: string, format: date-time}
        expires_at: {type: string, format: date-time}
        used: {type: integer, format: int64, description: How many slots of the meter the tenant has.}
        amount: {type: integer, format: int64, description: Absent without a limit.}
        remaining: {type: integer, format: int64}
        over: {type: integer, format: int64, description: 'How far `used` is past the amount, if it is.'}
        warning: {$ref: '#/components/schemas/MeterWarning'}
    SlotTake:
      type: object
      additionalProperties: false
      properties:
        lifetime:
          $ref: '#/components/schemas/Duration'
          description: Up to `366d`. A repeat without one renews the slot by the one that it has.
      examples: [{lifetime: 10m}]
    SlotPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Slot'}}
        used: {type: integer, format: int64, description: How many slots of the meter the tenant has.}
        amount: {type: integer, format: int64, description: Absent without a limit.}
        remaining: {type: integer, format: int64}
        over: {type: integer, format: int64, description: 'How far `used` is past the amount, if it is.'}
        next_cursor: {type: string, description: Absent on the last page.}
    OverPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Limit'}}
        next_cursor: {type: string, description: Absent on the last page.}

    Origin:
      type: string
      enum: [registry, client]
      description: Whether the registry wrote the event or a client submitted it. No client can set it.
    AuditAppend:
      type: object
      additionalProperties: false
      description: The tenant, project and product need not exist.
      required: [action]
      properties:
        action: {type: string, minLength: 1, maxLength: 255}
        tenant_id: {type: string, format: uuid}
        project_id: {type: string, format: uuid}
        actor_id: {type: string, maxLength: 255}
        actor_name: {type: string, maxLength: 255}
        actor_type: {type: string, maxLength: 255}
        target_id: {type: string, maxLength: 255}
        target_type: {type: string, maxLength: 255}
        target_name: {type: string, maxLength: 255}
        product: {type: string, maxLength: 255}
        metadata: {$ref: '#/components/schemas/UserObject'}
      examples: [{action: report.exported, actor_id: user-17, product: analytics, metadata: {rows: 1200}}]
    AuditBatch:
      type: object
      additionalProperties: false
      required: [items]
      properties:
        items: {type: array, minItems: 1, maxItems: 1000, items: {$ref: '#/components/schemas/AuditAppend'}}
      examples: [{items: [{action: report.opened}, {action: report.closed}]}]
    AuditEvent:
      type: object
      description: It has `prev_hash` and `hash` unless the caller is bound to tenants.
      required: [id, created_at, origin, action]
      properties:
        id: {type: integer, format: int64, description: 'From 1, without gaps, in commit order.'}
        created_at: {type: string, format: date-time}
        origin: {$ref: '#/components/schemas/Origin'}
        action: {type: string}
        tenant_id: {type: string, format: uuid}
        project_id: {type: string, format: uuid}
        actor_id: {type: string}
        actor_name: {type: string}
        actor_type: {type: string}
        target_id: {type: string}
        target_type: {type: string}
        target_name: {type: string}
        product: {type: string}
        metadata: {$ref: '#/components/schemas/UserObject'}
        source_ip: {type: string}
        user_agent: {type: string}
        caller: {type: string, description: 'Who was authenticated: `token:NAME`, `user:ID`, `oidc:SUBJECT` or `os:USER`.'}
        request_id: {type: string}
        prev_hash: {$ref: '#/components/schemas/Hash'}
        hash: {$ref: '#/components/schemas/Hash'}
        erased_by:
          type: integer
          format: int64
          description: The `audit.erased` event that took this one's content. Its fields no longer give its hash.
    AuditList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/AuditEvent'}}
    AuditPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/AuditEvent'}}
        next_cursor: {type: integer, format: int64, description: Absent on the last page.}
        gap:
          $ref: '#/components/schemas/EventRange'
          description: With `order=asc` and a cursor, the events after the cursor that have been pruned.
    EventRange:
      type: object
      required: [first_id, last_id]
      properties:
        first_id: {type: integer, format: int64}
        last_id: {type: integer, format: int64}
    AuditCounts:
      type: array
      items:
        type: object
        required: [value, count]
        properties:
          value: {type: string}
          count: {type: integer, format: int64}
    AuditStats:
      type: object
      required: [total, periods, actions, actors, tenants]
      properties:
        total: {type: integer, format: int64}
        periods:
          type: array
          items:
            type: object
            required: [start, end, count]
            properties:
              start: {type: string, format: date-time}
              end: {type: string, format: date-time}
              count: {type: integer, format: int64}
        actions: {$ref: '#/components/schemas/AuditCounts'}
        actors: {$ref: '#/components/schemas/AuditCounts'}
        tenants: {$ref: '#/components/schemas/AuditCounts'}
    Checkpoint:
      type: object
      required: [id, hash]
      properties:
        id: {type: integer, format: int64, description: 0 for an empty log.}
        hash: {$ref: '#/components/schemas/Hash'}
        created_at: {type: string, format: date-time}
    SignedCheckpoint:
      type: object
      required: [origin, tree_size, root_hash, first_id, last_id, checkpoint]
      properties:
        origin: {type: string}
        signing_key_id: {type: string, description: The second part of the verifier key.}
        tree_size: {type: integer, format: int64}
        root_hash: {$ref: '#/components/schemas/Hash'}
        first_id: {type: integer, format: int64, description: The event that is the tree's first entry.}
        last_id: {type: integer, format: int64}
        checkpoint: {type: string, description: The C2SP signed note. Only this is signed.}
    InclusionProof:
      type: object
      required: [index, tree_size, root_hash, hashes]
      properties:
        index: {type: integer, format: int64, description: 'The event''s place in the tree, from 0.'}
        tree_size: {type: integer, format: int64}
        root_hash: {$ref: '#/components/schemas/Hash'}
        hashes: {type: array, items: {$ref: '#/components/schemas/Hash'}}
        checkpoint: {type: string, description: 'The signed note, if the tree is the latest.'}
    ProvedEvent:
      type: object
      description: An AuditEvent with `proof`. Of one that was pruned or erased there is only `id` and `hash`.
      required: [id, hash, proof]
      properties:
        id: {type: integer, format: int64, description: 'From 1, without gaps, in commit order.'}
        created_at: {type: string, format: date-time}
        origin: {$ref: '#/components/schemas/Origin'}
        action: {type: string}
        tenant_id: {type: string, format: uuid}
        project_id: {type: string, format: uuid}
        actor_id: {type: string}
        actor_name: {type: string}
        actor_type: {type: string}
        target_id: {type: string}
        target_type: {type: string}
        target_name: {type: string}
        product: {type: string}
        metadata: {$ref: '#/components/schemas/UserObject'}
        source_ip: {type: string}
        user_agent: {type: string}
        caller: {type: string, description: 'Who was authenticated: `token:NAME`, `user:ID`, `oidc:SUBJECT` or `os:USER`.'}
        request_id: {type: string}
        prev_hash: {$ref: '#/components/schemas/Hash'}
        hash: {$ref: '#/components/schemas/Hash'}
        proof: {$ref: '#/components/schemas/InclusionProof'}
    ConsistencyProof:
      type: object
      required: [old_tree_size, old_root_hash, tree_size, root_hash, hashes]
      properties:
        old_tree_size: {type: integer, format: int64}
        old_root_hash: {$ref: '#/components/schemas/Hash'}
        tree_size: {type: integer, format: int64}
        root_hash: {$ref: '#/components/schemas/Hash'}
        hashes: {type: array, items: {$ref: '#/components/schemas/Hash'}}
        old_checkpoint: {type: string, description: 'The signed note, if the older tree is the latest.'}
        checkpoint: {type: string, description: 'The signed note, if the newer tree is the latest.'}
    ChainReport:
      type: object
      required: [intact, events]
      properties:
        intact: {type: boolean}
        events: {type: integer, format: int64, description: How many were found whole.}
        first_id: {type: integer, format: int64}
        last_id: {type: integer, format: int64}
        last_hash: {$ref: '#/components/schemas/Hash'}
        pruned:
          type: array
          description: The events that a prune took, and that were therefore not checked.
          items: {$ref: '#/components/schemas/EventRange'}
        erased: {type: integer, format: int64, description: How many of `events` are erased.}
        checkpoint:
          type: object
          description: What the checkpoint vouches for. If none of its events is left, `intact` is false.
          required: [id, vouched_events]
          properties:
            id: {type: integer, format: int64}
            vouched_events: {type: integer, format: int64}
            vouched: {$ref: '#/components/schemas/EventRange'}
            pruned: {$ref: '#/components/schemas/EventRange'}
            erased_since: {type: integer, format: int64, description: 'How many in `vouched` were erased after it was taken, or have a record of erasure that was.'}
            erased_ids:
              type: array
              description: The first 100 runs of those.
              items: {$ref: '#/components/schemas/EventRange'}
            resting_on_erasure:
              $ref: '#/components/schemas/EventRange'
              description: The events before the last of those. The checkpoint holds for them if the erasure was genuine.
        problem:
          type: object
          required: [id, kind, message]
          properties:
            id: {type: integer, format: int64}
            kind: {type: string, enum: [changed, missing, inserted]}
            reason: {type: string, enum: [broken, not_vouched_for], description: 'With the second, the chain may be whole.'}
            hint: {type: string}
            message: {type: string}
    WebhookFormat:
      type: string
      enum: [standard, jsonl]
      description: One event a request after Standard Webhooks, which is the default, or signed batches of JSON Lines.
    WebhookOrder:
      type: string
      enum: [log, tenant]
      description: >-
        With `log`, the default, one request at a time has the events in the order of the log. With `tenant` each
        tenant's keep their order, and up to 32 tenants have a request under way.
    WebhookOrigin:
      type: string
      enum: [registry, client, all]
      description: Whose events are sent. The default is `registry`, since a client can submit any action.
    WebhookActions:
      type: array
      maxItems: 100
      items: {type: string, minLength: 1, maxLength: 255}
      description: Any of these, or every action if it is empty. A final `*` matches any ending.
    Webhook:
      type: object
      required: [id, name, url, format, actions, origin, state, attended, delivered_through, behind, failures, created_at, updated_at]
      properties:
        id: {type: string, format: uuid}
        name: {type: string}
        url: {type: string, description: 'Without the role admin, only its scheme, host and port.'}
        format: {$ref: '#/components/schemas/WebhookFormat'}
        order: {$ref: '#/components/schemas/WebhookOrder'}
        actions: {$ref: '#/components/schemas/WebhookActions'}
        tenant_id: {type: string, format: uuid}
        origin: {$ref: '#/components/schemas/WebhookOrigin'}
        header_name: {type: string, description: The name of its secret header.}
        state: {type: string, enum: [active, failing, paused]}
        pause_reason: {type: string, enum: [requested, gone, failing]}
        attended: {type: boolean, description: Whether a server delivers to it now.}
        delivered_through: {type: integer, format: int64, description: No event up to this id is still owed.}
        behind: {type: integer, format: int64, description: How many events it is owed.}
        waiting_tenants: {type: integer, description: 'With the order `tenant`, those that are being sent or retried. At 1,024 all others wait.'}
        behind_is_partial: {type: boolean, description: 'Counting stopped 100,000 ids on, or sooner in a list, so there may be more.'}
        next_event_id: {type: integer, format: int64}
        next_event_at: {type: string, format: date-time}
        last_delivered_at: {type: string, format: date-time}
        failures: {type: integer, description: Attempts that failed since the last success.}
        failing_since: {type: string, format: date-time}
        failing_event_id: {type: integer, format: int64, description: The first event of the request that fails.}
        next_attempt_at: {type: string, format: date-time}
        last_error: {type: string}
        last_answer: {type: string, description: 'The first 200 characters of the last failing answer. It needs the role admin.'}
        previous_secret_until: {type: string, format: date-time, description: The end of the last rotation's grace.}
        created_at: {type: string, format: date-time}
        updated_at: {type: string, format: date-time}
        warnings: {type: array, items: {type: string}, description: One for each action that the registry never records.}
    WebhookList:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Webhook'}}
    WebhookCreate:
      type: object
      additionalProperties: false
      required: [name, url]
      properties:
        name: {type: string, pattern: '^[a-z0-9][a-z0-9._-]{0,63}$'}
        url:
          type: string
          maxLength: 2000
          description: https and a public address, or else an address in `webhooks.allow_networks`.
        format: {$ref: '#/components/schemas/WebhookFormat'}
        order: {$ref: '#/components/schemas/WebhookOrder'}
        actions: {$ref: '#/components/schemas/WebhookActions'}
        tenant_id: {type: [string, "null"], format: uuid, description: Only this tenant's events. Null is every tenant.}
        origin: {$ref: '#/components/schemas/WebhookOrigin'}
        header:
          type: [string, "null"]
          description: 'A secret header to send, as `Name: value`. It is stored sealed. Null is none.'
        after: {type: integer, format: int64, minimum: 0, description: Start after this event. By default the newest.}
      examples: [{name: billing, url: 'http://127.0.0.1:9000/hooks', actions: [tenant.*]}]
    WebhookUpdate:
      type: object
      additionalProperties: false
      properties:
        url:
          type: string
          maxLength: 2000
          description: https and a public address, or else an address in `webhooks.allow_networks`.
        format: {$ref: '#/components/schemas/WebhookFormat'}
        order: {$ref: '#/components/schemas/WebhookOrder'}
        actions: {$ref: '#/components/schemas/WebhookActions'}
        tenant_id: {type: [string, "null"], format: uuid, description: Only this tenant's events. Null is every tenant.}
        origin: {$ref: '#/components/schemas/WebhookOrigin'}
        header:
          type: [string, "null"]
          description: 'A secret header to send, as `Name: value`. It is stored sealed. Null is none.'
      examples: [{actions: [tenant.canceled, entitlement.*]}]
    WebhookWithSecret:
      type: object
      required: [webhook, secret, warning]
      properties:
        webhook: {$ref: '#/components/schemas/Webhook'}
        secret: {type: string, pattern: '^whsec_[A-Za-z0-9+/]{43}=$'}
        warning: {type: string}
    WebhookTest:
      type: object
      required: [delivered, duration_ms]
      properties:
        delivered: {type: boolean}
        status: {type: integer, description: 'The answer, if one came.'}
        error: {type: string}
        answer: {type: string, description: The first 200 characters of a failing answer.}
        duration_ms: {type: integer}
    WebhookReplay:
      type: object
      additionalProperties: false
      required: [after]
      properties:
        after: {type: integer, format: int64, minimum: 0, description: The last event not to send again.}
      examples: [{after: 1200}]
    WebhookSkip:
      type: object
      additionalProperties: false
      properties:
        event_id: {type: integer, format: int64, description: 'A 409 unless this is the next event, or with the order `tenant` the next of its tenant.'}
        through: {type: integer, format: int64, minimum: 1, description: Pass every event up to this id instead.}
      examples: [{event_id: 1207}]
    WebhookSkipped:
      type: object
      required: [webhook, event]
      properties:
        webhook: {$ref: '#/components/schemas/Webhook'}
        event: {$ref: '#/components/schemas/AuditEvent'}
        skipped: {type: integer, format: int64, description: How many events were passed.}
        skipped_is_partial: {type: boolean, description: 'Counting stopped 100,000 ids on, so there may have been more.'}
    WebhookRotate:
      type: object
      additionalProperties: false
      properties:
        grace: {$ref: '#/components/schemas/Duration', description: 'How long the old one also signs: 24h, and at most 30d.'}
        force: {type: boolean, description: 'If `webhooks.key` cannot open the old secret and header, drop them.'}
      examples: [{grace: 2h}]
