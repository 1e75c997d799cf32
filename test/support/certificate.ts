import { execFileSync } from 'node:child_process'

/** A certificate for a name such as `DNS:mail.invalid`. `pem` holds its key too. */
export function selfSigned(name: string) {
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=test -addext subjectAltName=${name}`
  const pem = execFileSync('openssl', request.split(' '), { encoding: 'utf8', stdio: 'pipe' })
  return { pem, cert: pem.slice(pem.indexOf('-----BEGIN CERTIFICATE')) }
}
