import { Refusal } from '../values/refusal.ts'

export const MAX_FIELDS = 4096

/**
 * The fields of a URL-encoded or multipart form, or undefined for any other text. The look decides, because
 * `curl -d` labels everything a form. A repeated name gives a list.
 */
export function formFields(text: string): Record<string, string | string[]> | undefined {
  const pairs = multipartPairs(text) ?? encodedPairs(text)
  if (!pairs) return undefined
  const fields = new Map<string, string | string[]>()
  for (const [name, value] of pairs) {
    const earlier = fields.get(name)
    if (Array.isArray(earlier)) earlier.push(value)
    else fields.set(name, earlier === undefined ? value : [earlier, value])
  }
  return Object.fromEntries(fields)
}

/** GitHub, Slack and Uptime Kuma can send their JSON as the one field of a form. Any other text comes back as it is. */
export function unwrapForm(text: string): string {
  const [only, other] = Object.entries(formFields(text) ?? {})
  const [name, value] = only ?? []
  return !other && (name === 'payload' || name === 'data') && typeof value === 'string' && /^\s*[[{]/.test(value)
    ? value
    : text
}

export function isEncodedForm(text: string): boolean {
  return /^\s*[\p{L}\p{N}_%][\p{L}\p{N}_.%+[\]-]{0,255}=/u.test(text) && !text.trim().includes('\n')
}

function encodedPairs(text: string): Iterable<[string, string]> | undefined {
  if (!isEncodedForm(text)) return undefined
  return new URLSearchParams(withinLimit(text.trim().split('&', MAX_FIELDS + 1)).join('&'))
}

function multipartPairs(text: string): [string, string][] | undefined {
  const [opening, boundary] = /^\s*(--[^\r\n]{1,80})\r?\n(?=content-)/i.exec(text) ?? []
  if (!opening) return undefined
  const parts = withinLimit(text.slice(opening.length).split(`\n${boundary}`, MAX_FIELDS + 1))
  if (!parts.pop()?.startsWith('--')) throw new Refusal('invalid', 'the multipart form is cut off')
  return parts.map((part) => {
    const gap = /\r?\n\r?\n/.exec(part)
    const [, quoted, bare] = /;\s?name=(?:"([^"]*)"|([^\s;]+))/i.exec(part.slice(0, gap?.index)) ?? []
    return [quoted ?? bare ?? '', gap ? part.slice(gap.index + gap[0].length).replace(/\r$/, '') : '']
  })
}

function withinLimit(fields: string[]): string[] {
  if (fields.length > MAX_FIELDS) throw new Refusal('too_large', 'the form is over the limit of 4,096 fields')
  return fields
}
