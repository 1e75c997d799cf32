import { isObject } from '../../src/values/parse.ts'
import type { Json } from './fakes/receiver.ts'

const NOTES = ['$schema', 'title', 'description', 'default', 'examples', 'definitions', 'then', 'else']
const typeOf = (value: unknown) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value)

/**
 * Where a value departs from a JSON Schema, for the keywords that we generate; any other keyword throws.
 * With `closed`, a key that an object's schema does not list is a fault too.
 */
export function schemaFaults(root: Json, schema: Json, value: Json, closed = false, at = '$'): string[] {
  const check = (inner: Json, item: Json = value, where = at) => schemaFaults(root, inner, item, closed, where)
  const unless = (holds: boolean, fault: string) => (holds ? [] : [`${at} ${fault}`])
  const entries = isObject(value) ? Object.entries(value) : []
  const unlisted = entries.filter(([key]) => !Object.hasOwn(schema.properties ?? {}, key))
  const strays = unlisted.map(([key]) => `${at}.${key} is not in the schema`)
  const is = (type: string) => typeOf(value) === type

  const keywords: Record<string, (rule: Json) => string[]> = {
    $ref: (ref) =>
      check(
        ref
          .split('/')
          .slice(1)
          .reduce((node, key) => node[key], root),
      ),
    type: (type) =>
      unless(
        [type].flat().some((t) => (t === 'integer' ? Number.isInteger(value) : is(t))),
        `is not ${type}`,
      ),
    const: (only) => unless(value === only, `is not ${only}`),
    enum: (values) => unless(values.includes(value), `is not one of ${values}`),
    pattern: (pattern) => unless(!is('string') || new RegExp(pattern, 'u').test(value), `does not match ${pattern}`),
    format: (format) =>
      unless(
        format !== 'date-time' || !is('string') || /^\d{4}-\d\d-\d\dT[\d:.]+(Z|[+-]\d\d:\d\d)$/.test(value),
        'is not a time',
      ),
    minLength: (n) => unless(!is('string') || value.length >= n, 'is too short'),
    maxLength: (n) => unless(!is('string') || value.length <= n, 'is too long'),
    minItems: (n) => unless(!is('array') || value.length >= n, 'has too few items'),
    maxItems: (n) => unless(!is('array') || value.length <= n, 'has too many items'),
    minProperties: (n) => unless(!is('object') || entries.length >= n, 'has too few keys'),
    maxProperties: (n) => unless(entries.length <= n, 'has too many keys'),
    minimum: (n) => unless(!is('number') || value >= n, 'is too small'),
    maximum: (n) => unless(!is('number') || value <= n, 'is too large'),
    exclusiveMinimum: (n) => unless(!is('number') || value > n, 'is too small'),
    items: (item) => (is('array') ? value.flatMap((each, i) => check(item, each, `${at}[${i}]`)) : []),
    prefixItems: (items) =>
      is('array') ? items.flatMap((item, i) => check(item, value[i] ?? null, `${at}[${i}]`)) : [],
    required: (keys) => keys.flatMap((key) => unless(!is('object') || Object.hasOwn(value, key), `lacks ${key}`)),
    properties: (listed) => [
      ...entries.flatMap(([key, item]) => (Object.hasOwn(listed, key) ? check(listed[key], item, `${at}.${key}`) : [])),
      ...(closed && Object.keys(listed).length > 0 && !('additionalProperties' in schema) ? strays : []),
    ],
    additionalProperties: (rest) =>
      rest === false ? strays : unlisted.flatMap(([key, item]) => check(rest, item, `${at}.${key}`)),
    propertyNames: (name) => entries.flatMap(([key]) => check(name, key, `${at}.${key}`)),
    anyOf(options) {
      const faults = options.map((option) => check(option))
      return faults.some((each) => each.length === 0) ? [] : faults.flat()
    },
    oneOf: (options) =>
      unless(options.filter((option) => check(option).length === 0).length === 1, 'does not match exactly one form'),
    allOf: (parts) => parts.flatMap((part) => schemaFaults(root, part, value, false, at)),
    not: (banned) => unless(check(banned).length > 0, 'is not allowed'),
    if: (condition) => check(check(condition).length === 0 ? schema.then : schema.else),
  }
  return Object.entries(schema).flatMap(([keyword, rule]) => {
    if (NOTES.includes(keyword)) return []
    if (!keywords[keyword]) throw new Error(`the schema at ${at} has the unknown keyword ${keyword}`)
    return keywords[keyword](rule)
  })
}
