// ClickHouse's HTTP interface in front of the real engine: node clickhouse-front.js <chdb folder> <port>
// The engine parses, binds, limits and refuses. This only carries the request to it, in a session of its own.
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { text } from 'node:stream/consumers'

const [folder, port] = process.argv.slice(2)
const { Session } = createRequire(`${folder}/`)('chdb')
const data = new Session()

/** Each user's profile. All but the default one have the password `letmein`. */
const READONLY = { default: 0, locked: 1, reader: 2 }
const ESCAPES = { t: '\t', n: '\n', r: '\r' }

function execute(request, sql) {
  const credentials = Buffer.from(request.headers.authorization?.slice(6) ?? '', 'base64').toString()
  const user = credentials.split(':')[0] || 'default'
  if (user !== 'default' && !(user in READONLY && credentials === `${user}:letmein`)) {
    throw new Error(`Code: 516. DB::Exception: ${user}: Authentication failed. (AUTHENTICATION_FAILED)`)
  }
  const query = Object.fromEntries(new URL(request.url, 'http://any').searchParams)
  const { database, default_format: format = 'TabSeparated', wait_end_of_query: _, ...rest } = query
  const params = {}
  const settings = []
  for (const [name, value] of Object.entries(rest)) {
    if (name.startsWith('param_')) params[name.slice(6)] = value.replace(/\\(.)/g, (_, char) => ESCAPES[char] ?? char)
    else settings.push(`${name} = '${value}'`)
  }
  const session = new Session(data.path)
  try {
    if (database) session.query(`USE ${database}`)
    session.query(`SET readonly = ${READONLY[user]}`)
    if (settings.length > 0) session.query(`SET ${settings.join()}`)
    return session.queryBind(sql, params, format)
  } finally {
    session.close()
  }
}

createServer(async (request, response) => {
  if (request.url === '/ping') return response.end('Ok.\n')
  try {
    response.end(execute(request, await text(request)))
  } catch (error) {
    const [exception = error.message, code = '0'] = /Code: (\d+).*/s.exec(error.message) ?? []
    response.writeHead(code === '516' ? 403 : 500, { 'x-clickhouse-exception-code': code }).end(exception)
  }
}).listen(Number(port), '127.0.0.1')

process.on('SIGTERM', () => {
  data.close()
  process.exit()
})
