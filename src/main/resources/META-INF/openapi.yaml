# The routes that stream, and so are no Jakarta REST resources. Quarkus merges them with the others.
openapi: 3.1.0
info:
  title: Cloudlet Cache
  version: "1"
paths:
  /v1/vm-states:
    get:
      operationId: listVmStates
      summary: The caller's VM states; all for the operator
      security: [{operator: []}, {client: []}]
      parameters:
        - {$ref: "#/components/parameters/owner"}
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: cursor, in: query, description: The 'next' of the page before., schema: {type: string}}
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema:
                type: object
                properties:
                  states: {type: array, items: {$ref: "#/components/schemas/VmState"}}
                  next: {type: [string, "null"]}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-states/{name}:
    parameters: [{$ref: "#/components/parameters/name"}, {$ref: "#/components/parameters/owner"}]
    put:
      operationId: putVmState
      summary: Store or replace a state
      security: [{operator: []}, {client: []}]
      parameters:
        - {$ref: "#/components/parameters/ttl"}
        - {name: sha256, in: query, description: The hash that the bytes must have., schema: {type: string}}
        - {$ref: "#/components/parameters/ifMatch"}
        - {$ref: "#/components/parameters/ifNoneMatch"}
      requestBody: {content: {application/octet-stream: {}}}
      responses:
        "200":
          description: Replaced, and synced on all its nodes.
          content: {application/json: {schema: {$ref: "#/components/schemas/VmState"}}}
        "201": {description: "Created, and synced on all its nodes.", content: {application/json: {schema: {$ref: "#/components/schemas/VmState"}}}}
        default: {$ref: "#/components/responses/Problem"}
    get:
      operationId: getVmState
      summary: A state's bytes
      security: [{operator: []}, {client: []}]
      parameters:
        - {$ref: "#/components/parameters/scope"}
        - {name: Range, in: header, schema: {type: string}}
        - {name: If-Range, in: header, schema: {type: string}}
        - {$ref: "#/components/parameters/ifMatch"}
        - {$ref: "#/components/parameters/ifNoneMatch"}
      responses:
        "200": {description: The whole state. The ETag is its SHA-256., content: {application/octet-stream: {}}}
        "206": {description: One range., content: {application/octet-stream: {}}}
        "304": {description: The client has this version.}
        default: {$ref: "#/components/responses/Problem"}
    head:
      operationId: headVmState
      summary: A state's size and ETag
      security: [{operator: []}, {client: []}]
      responses:
        "200": {description: It exists.}
        default: {$ref: "#/components/responses/Problem"}
    delete:
      operationId: deleteVmState
      summary: Delete a state
      security: [{operator: []}, {client: []}]
      parameters: [{$ref: "#/components/parameters/ifMatch"}]
      responses:
        "204": {description: Deleted.}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-states/{name}/record:
    parameters: [{$ref: "#/components/parameters/name"}, {$ref: "#/components/parameters/owner"}]
    get:
      operationId: getVmRecord
      summary: A state's entry in the site's list, for pull and for other sites
      security: [{operator: []}, {client: []}]
      parameters: [{$ref: "#/components/parameters/scope"}]
      responses:
        "200": {description: The entry., content: {application/json: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-states/{name}/chunks:
    parameters: [{$ref: "#/components/parameters/name"}, {$ref: "#/components/parameters/owner"}]
    get:
      operationId: listVmChunks
      summary: The keys of a state's chunks from an offset on, for pull
      security: [{operator: []}, {client: []}]
      parameters:
        - {$ref: "#/components/parameters/offset"}
        - {$ref: "#/components/parameters/ifMatch"}
      responses:
        "200": {description: Listings of up to 32 parts., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: getVmChunks
      summary: The chunks of one part that the body's bits name
      security: [{operator: []}, {client: []}]
      parameters:
        - {$ref: "#/components/parameters/offset"}
        - {name: length, in: query, required: true, schema: {type: integer}}
        - {$ref: "#/components/parameters/ifMatch"}
      requestBody: {content: {application/octet-stream: {}}}
      responses:
        "200": {description: The chunks as zstd frames., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-states/{name}/uploads:
    parameters: [{$ref: "#/components/parameters/name"}, {$ref: "#/components/parameters/owner"}]
    post:
      operationId: openVmUpload
      summary: Begin a push
      security: [{operator: []}, {client: []}]
      parameters: [{$ref: "#/components/parameters/ttl"}, {$ref: "#/components/parameters/ifMatch"}, {$ref: "#/components/parameters/ifNoneMatch"}]
      responses:
        "201": {description: Location names the upload. It is known only to this node., content: {application/json: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-uploads/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    delete:
      operationId: abandonVmUpload
      summary: Give up a push
      security: [{operator: []}, {client: []}]
      responses:
        "204": {description: Given up.}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-uploads/{id}/offers:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: offerVmChunks
      summary: Ask which of the listed chunks the site lacks
      security: [{operator: []}, {client: []}]
      requestBody: {content: {application/octet-stream: {}}}
      responses:
        "200": {description: A bit for each chunk., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-uploads/{id}/parts:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: sendVmParts
      summary: Send the next parts, with the chunks that the site lacks
      security: [{operator: []}, {client: []}]
      requestBody: {content: {application/octet-stream: {}}}
      responses:
        "200": {description: How far the upload is., content: {application/json: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-uploads/{id}/commit:
    parameters: [{$ref: "#/components/parameters/id"}]
    post:
      operationId: commitVmUpload
      summary: End a push
      security: [{operator: []}, {client: []}]
      parameters:
        - {name: sha256, in: query, required: true, schema: {type: string}}
      responses:
        "200":
          description: Replaced, and synced on all its nodes.
          content: {application/json: {schema: {$ref: "#/components/schemas/VmState"}}}
        "201": {description: "Created, and synced on all its nodes.", content: {application/json: {schema: {$ref: "#/components/schemas/VmState"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-packs/{id}/chunks:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: listVmPack
      summary: The keys of a pack's chunks, for other sites
      security: [{operator: []}, {client: []}]
      responses:
        "200": {description: Listings of up to 32 parts., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Problem"}
    post:
      operationId: getVmPackChunks
      summary: The chunks of a pack that the body's bits name, for other sites
      security: [{operator: []}, {client: []}]
      requestBody: {content: {application/octet-stream: {}}}
      responses:
        "200": {description: The chunks as zstd frames., content: {application/octet-stream: {}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-handoffs:
    post:
      operationId: handOffVmState
      summary: Pull a state from another site
      security: [{operator: []}, {client: []}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              required: [name, from]
              properties:
                name: {type: string}
                owner: {type: string}
                from: {type: string, description: One of --vm-sites.}
                force: {type: boolean, description: Whether to replace a newer state.}
      responses:
        "202":
          description: The job is stored; Location names it.
          content: {application/json: {schema: {$ref: "#/components/schemas/VmHandoff"}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/vm-handoffs/{id}:
    parameters: [{$ref: "#/components/parameters/id"}]
    get:
      operationId: getVmHandoff
      summary: A handoff's progress
      security: [{operator: []}, {client: []}]
      responses:
        "200": {description: The job., content: {application/json: {schema: {$ref: "#/components/schemas/VmHandoff"}}}}
        default: {$ref: "#/components/responses/Problem"}
  /v1/batches:
    post:
      operationId: batch
      summary: Many objects or computed results in one round trip
      description: A token is needed only for the routes that require one, and then counts for each request.
      security: [{}, {client: []}, {operator: []}]
      requestBody:
        content:
          application/json:
            schema:
              type: object
              description: Up to 256 requests in all, and 1 MiB. Those of urls are numbered first.
              properties:
                urls: {type: array, items: {type: string}}
                requests:
                  type: array
                  items:
                    type: object
                    required: [url]
                    properties:
                      url: {type: string, description: "A path with its query, or a whole URL."}
                      method: {enum: [GET, HEAD, POST, QUERY], default: GET}
                      headers: {type: object, additionalProperties: {type: string}}
                      body: {type: string}
      responses:
        "200":
          description: A line for each request, in the order in which they are ready.
          content:
            application/x-ndjson:
              schema:
                type: object
                required: [index, status, source, headers]
                properties:
                  index: {type: integer}
                  status: {type: integer}
                  source: {enum: [local, peer, origin]}
                  headers: {type: object, additionalProperties: {type: string}}
                  text: {type: string, description: "The body, if it is UTF-8 text of up to 64 KiB."}
                  base64: {type: string, description: Any other body.}
                  error: {type: string, description: Why the body broke off.}
        default: {$ref: "#/components/responses/Problem"}
components:
  securitySchemes:
    client: {type: http, scheme: bearer, bearerFormat: JWT, description: A token that one of --token-keys has signed.}
  parameters:
    name: {name: name, in: path, required: true, schema: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9._-]{0,127}$"}}
    ttl: {name: ttl, in: query, description: "When it expires, as in 7d.", schema: {type: string}}
    ifMatch: {name: If-Match, in: header, schema: {type: string}}
    ifNoneMatch: {name: If-None-Match, in: header, schema: {type: string}}
    scope: {name: scope, in: query, description: Leaves the upstream site out., schema: {enum: [site]}}
    offset: {name: offset, in: query, required: true, schema: {type: integer}}
    id: {name: id, in: path, required: true, schema: {type: string}}
    owner: {name: owner, in: query, description: "For the operator: whose states are meant.", schema: {type: string}}
  responses:
    Problem:
      description: The cause, as an RFC 9457 document.
      content:
        application/problem+json: {}
  schemas:
    VmState:
      type: object
      properties:
        name: {type: string}
        owner: {type: string}
        size: {type: integer}
        sha256: {type: string}
        dataBytes: {type: integer, description: The size without runs of zeros.}
        storedBytes: {type: integer, description: What one copy added to disk.}
        modified: {type: string, format: date-time}
        expires: {type: [string, "null"], format: date-time}
        firstReads: {type: array, items: {type: integer}, description: The mebibytes that starts have read first.}
    VmHandoff:
      type: object
      properties:
        id: {type: string}
        name: {type: string}
        owner: {type: string}
        from: {type: string}
        state: {enum: [queued, running, done, failed]}
        size: {type: integer}
        done: {type: integer}
        transferred: {type: integer, description: The bytes that have crossed the link.}
        detail: {type: [string, "null"]}
