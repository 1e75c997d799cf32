// One process per folder. The lock is a listening socket, which the kernel closes however its process ends: there is
// no pid to be reused or shared between containers, and nothing to clean up by hand after a SIGKILL.

import { createHash, randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { mkdir, mkdtemp, readdir, realpath, rename, rm, symlink } from 'node:fs/promises'
import { createConnection, createServer, type Server } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

type Release = () => Promise<void>

const ATTEMPTS = 10
// A socket's path holds 103 bytes on macOS and 107 on Linux, and the file name takes some of them.
const MAX_FOLDER_BYTES = 80
const NO_SOCKET_FILES = new Set(['ENOTSUP', 'EOPNOTSUPP', 'EPERM', 'EINVAL'])

/** Takes an existing folder for this process, or throws if another has it. */
export async function lockFolder(folder: string): Promise<Release> {
  for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
    const release = await claim(folder)
    if (release) return release
    // Two that start together see each other and both step back; the jitter lets one through.
    await sleep(Math.random() * 100)
  }
  throw new Error(
    `Another advisor process is using the data folder ${folder}. ` +
      'Stop it, choose another ADVISOR_DATA_DIR, or set DATABASE_URL to run several.',
  )
}

async function claim(folder: string): Promise<Release | null> {
  if (process.platform === 'win32') return claimName(folder, '\\\\.\\pipe\\')
  const claims = join(folder, 'lock')
  await mkdir(claims, { recursive: true, mode: 0o700 })
  try {
    return await withShortPath(claims, (shortPath) => claimFile(claims, shortPath))
  } catch (error) {
    // Some folders shared from a virtual machine's host cannot hold a socket file.
    if (process.platform === 'linux' && NO_SOCKET_FILES.has(codeOf(error))) return claimName(folder, '\0')
    throw error
  }
}

/** Announce, then look: of any two claimants the later sees the earlier. A file is seen from other containers too. */
async function claimFile(claims: string, shortPath: string): Promise<Release | null> {
  const id = randomBytes(6).toString('hex')
  const own = `${id}.sock`
  const server = await listen(join(shortPath, `${id}.new`))
  const release = async (): Promise<void> => {
    await rm(join(claims, own), { force: true })
    await close(server)
  }
  try {
    // Named only once it listens, or a rival could take it for dead and remove it.
    await rename(join(claims, `${id}.new`), join(claims, own))
    for (const name of await readdir(claims)) {
      if (name === own || !name.endsWith('.sock')) continue
      if (await isHeld(join(shortPath, name))) {
        await release()
        return null
      }
      await rm(join(claims, name), { force: true })
    }
    return release
  } catch (error) {
    await release()
    throw error
  }
}

/** A named pipe or an abstract socket, which the kernel gives to one listener. */
async function claimName(folder: string, namespace: string): Promise<Release | null> {
  const digest = createHash('sha256').update(await realpath(folder))
  try {
    const server = await listen(`${namespace}advisor-${digest.digest('hex')}`)
    return () => close(server)
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') return null
    throw error
  }
}

async function withShortPath<T>(folder: string, use: (shortPath: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= MAX_FOLDER_BYTES) return use(folder)
  // Not os.tmpdir(), which can be long itself.
  const links = await mkdtemp('/tmp/advisor-')
  try {
    await symlink(await realpath(folder), join(links, 'lock'))
    return await use(join(links, 'lock'))
  } finally {
    await rm(links, { recursive: true, force: true })
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref()
  await once(server.listen(path), 'listening')
  return server
}

async function isHeld(path: string): Promise<boolean> {
  const socket = createConnection(path)
  try {
    await once(socket, 'connect')
    return true
  } catch (error) {
    return !['ECONNREFUSED', 'ENOENT', 'ENOTSOCK'].includes(codeOf(error))
  } finally {
    socket.destroy()
  }
}

const close = (server: Server): Promise<void> => new Promise((resolve) => server.close(() => resolve()))
const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? ''
