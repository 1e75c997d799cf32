import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { link, mkdir, open, readFile, rm, writeFile } from 'node:fs/promises'
import { dirname, resolve } from 'node:path'

export interface Keys {
  secretKey: string
  /** Opens stored secrets and seals none. Set while the key is rotated. */
  fallbackSecretKey?: string
}

export interface Secrets extends Keys {
  adminToken: string
  /** Null when the token came from the environment. */
  adminTokenFile: string | null
}

const MIN_LENGTH = 16

/** Each comes from the environment, else from its file in the data folder, which the first start generates. */
export async function loadSecrets(dataDir: string, env: Record<string, string | undefined>): Promise<Secrets> {
  const givenToken = fromEnvironment(env, 'ADVISOR_ADMIN_TOKEN')
  const keys = await loadKeys(dataDir, env)
  const tokenFile = resolve(dataDir, 'admin-token')
  return {
    adminToken: givenToken ?? (await fromFile(tokenFile)),
    ...keys,
    adminTokenFile: givenToken ? null : tokenFile,
  }
}

export async function loadKeys(dataDir: string, env: Record<string, string | undefined>): Promise<Keys> {
  const fallbackSecretKey = fromEnvironment(env, 'ADVISOR_SECRET_KEY_FALLBACK')
  const secretKey = fromEnvironment(env, 'ADVISOR_SECRET_KEY') ?? (await fromFile(keyFile(dataDir)))
  return { secretKey, fallbackSecretKey }
}

/** Without generating one, for commands that work on data whose key exists already. */
export async function findKeys(dataDir: string, env: Record<string, string | undefined>): Promise<Keys | undefined> {
  return env.ADVISOR_SECRET_KEY || existsSync(keyFile(dataDir)) ? loadKeys(dataDir, env) : undefined
}

function keyFile(dataDir: string): string {
  return resolve(dataDir, 'secret-key')
}

function fromEnvironment(env: Record<string, string | undefined>, name: string): string | undefined {
  // Compose passes an unset variable as an empty one.
  const value = env[name]
  return value ? checked(value, name) : undefined
}

async function fromFile(path: string): Promise<string> {
  const text = await readFile(path, 'utf8').catch(async (error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error
    await generate(path)
    return readFile(path, 'utf8')
  })
  return checked(text, path)
}

/** Trimmed wherever it came from, so that a secret keeps its value when moved between a file and a variable. */
function checked(text: string, origin: string): string {
  // trim() also drops a byte order mark.
  const secret = text.trim()
  if (secret.length < MIN_LENGTH) {
    throw new Error(`${origin} must hold at least ${MIN_LENGTH} characters. \`openssl rand -hex 32\` makes a good one.`)
  }
  return secret
}

/** Written aside and linked into place: the file appears whole, and the first of two racing processes wins. */
async function generate(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 })
  const draft = `${path}.${randomBytes(6).toString('hex')}`
  const write = (to: string): Promise<void> =>
    writeFile(to, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600, flag: 'wx', flush: true })
  try {
    await write(draft)
    // Some file systems have no hard links; an exclusive create still lets only one process win.
    await link(draft, path).catch(() => write(path))
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error
  } finally {
    await rm(draft, { force: true })
  }
  await syncFolder(dirname(path))
}

/** Makes a new file's name outlast a power cut. A lost key would take the stored secrets with it. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return
  const folder = await open(path, 'r')
  await folder.sync().finally(() => folder.close())
}
