import { routes } from '../../src/http/routes/index.ts'
import { openApiDocument } from '../../src/http/schema/openapi.ts'
import type { Json } from './fakes/receiver.ts'
import { schemaFaults } from './json-schema.ts'

const document: Json = JSON.parse(JSON.stringify(openApiDocument(routes, 'https://advisor.example.com')))

// As OpenAPI says, a concrete path is matched before a templated one.
const templates = Object.keys(document.paths)
  .sort((a, b) => a.split('{').length - b.split('{').length)
  .map((path) => ({ path, pattern: new RegExp(`^${path.replaceAll('.', '\\.').replace(/\{\w+\}/g, '[^/]+')}/?$`) }))

/** Where a reply departs from the OpenAPI document. The harness asks this of every reply that a test gets. */
export function replyFaults(method: string, url: string, { status, headers }: Response, body: Json): string[] {
  const { pathname } = new URL(url, 'http://gateway')
  const operation = templates
    .filter(({ pattern }) => pattern.test(pathname))
    .map(({ path }) => document.paths[path][method.toLowerCase()])
    .find(Boolean)
  // The web UI's pages are not part of the API.
  if (!operation) return []
  const response = status >= 400 ? operation.responses.default : operation.responses[status]
  if (!response) return [`status ${status} is not documented`]
  const type = headers.get('content-type')?.split(';')[0]
  if (!response.content) return type ? [`status ${status} is documented with no body`] : []
  const media = response.content[type ?? ''] ?? response.content['*/*']
  if (!media) return [`content type ${type} is not documented`]
  return media.schema ? schemaFaults(document, media.schema, body, true) : []
}
