import type { Route } from '../../http/route.ts'
import { refuse } from './operation.ts'

// Karma writes silences from the browser. With `*`, a browser shares no reply to a request that carried its own
// cookies or remembered Basic login, and sends no such write, so a page can act only with a token that it holds.

function shared(response: Response): Response {
  response.headers.set('access-control-allow-origin', '*')
  return response
}

/** Lets pages of any origin call these routes, and read their errors too. */
export function crossOrigin(routes: Route[]): Route[] {
  const preflights = [...new Set(routes.map(({ path }) => path))].map((path): Route => {
    const methods = routes.filter((each) => each.path === path).map(({ method }) => method)
    const headers = {
      'access-control-allow-methods': methods.join(', '),
      'access-control-allow-headers': 'authorization, content-type',
      'access-control-max-age': '3600',
    }
    return {
      method: 'OPTIONS',
      path,
      summary: "Answer a browser's CORS preflight",
      access: 'public',
      status: 204,
      handle: () => shared(new Response(null, { status: 204, headers })),
    }
  })
  const opened = routes.map(
    (route): Route => ({
      ...route,
      refuse: (refusal) => shared(refuse(refusal)),
      async handle(call) {
        const reply = await route.handle(call)
        return shared(reply instanceof Response ? reply : Response.json(reply))
      },
    }),
  )
  return [...opened, ...preflights]
}
