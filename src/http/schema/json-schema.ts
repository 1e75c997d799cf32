import { type JsonSchema, toJsonSchemaDefs } from '@valibot/to-json-schema'
import * as v from 'valibot'
import { AnyObject } from '../../values/parse.ts'
import { REDACTED } from '../../values/scrub.ts'

export type { JsonSchema }

/** The parts of a valibot schema or action that describing it reads. */
export interface Node {
  kind: string
  type: string
  pipe?: Node[]
  wrapped?: Node
  item?: Node
  entries?: Record<string, Node>
  options?: unknown[]
  default?: unknown
  requirement?: unknown
  metadata?: { secret?: unknown }
  getter?(input: undefined): Node
}

export interface Dialect {
  target: 'draft-07' | 'draft-2020-12'
  /** Where the named schemas will stand, such as `#/$defs/`. */
  refPrefix: string
  /** Text that may stand in for any constrained string. */
  placeholder?: v.GenericSchema
}

export interface Describer {
  /** The named schemas. */
  definitions(): Record<string, JsonSchema>
  /** What a schema accepts, with a reference wherever it holds a named one. */
  describe(schema: v.GenericSchema | Node): JsonSchema
}

export function stepsOf(node: Node): Node[] {
  return node.pipe?.flatMap(stepsOf) ?? [node]
}

/** JSON Schema has no flag for case. */
function inAnyCase(words: string[]): v.GenericSchema {
  const spell = (word: string): string => word.replace(/[a-z]/gi, (c) => `[${c.toUpperCase()}${c.toLowerCase()}]`)
  return v.union([v.picklist(words), v.pipe(v.string(), v.regex(new RegExp(`^(${words.map(spell).join('|')})$`)))])
}

/** The length of one-or-many counts items, which the converter cannot tell. */
function onLists(action: Node): unknown {
  if (action.type === 'min_length') return v.metadata({ minItems: action.requirement })
  return action.type === 'max_length' ? v.metadata({ maxItems: action.requirement }) : action
}

/** Checks that are written as code have no JSON Schema, so a description may accept more than the gateway does. */
export function createDescriber(named: Record<string, v.GenericSchema>, dialect: Dialect): Describer {
  const { target, refPrefix, placeholder } = dialect
  const names = new Map<unknown, string>(Object.entries(named).map(([name, schema]) => [schema, name]))

  function child(node: Node): unknown {
    const name = names.get(node)
    return name ? v.pipe(v.unknown(), v.metadata({ $ref: refPrefix + name })) : restate(node)
  }

  /** The same schema in terms that the converter knows. */
  function restate(node: Node): unknown {
    const steps = stepsOf(node)
    const [first = node, ...rest] = steps
    if (node.pipe) {
      const words = rest.find((step) => step.type === 'picklist')?.options as string[] | undefined
      const anyCase = words && steps.some((step) => /^to_(upper|lower)_case$/.test(step.type))
      const actions = rest.filter((step) => !step.metadata?.secret)
      const own = anyCase
        ? inAnyCase(words)
        : { ...first, pipe: [restate(first), ...(first.getter ? actions.map(onLists) : actions)] }
      const others = [
        ...(actions.length < rest.length ? [v.literal(REDACTED)] : []),
        ...(placeholder && first.type === 'string' ? [placeholder] : []),
      ]
      return others.length > 0 ? v.union([own as v.GenericSchema, ...others]) : own
    }
    if ((node as unknown) === AnyObject) return v.record(v.string(), v.unknown())
    if (node.getter) return child(node.getter(undefined))
    if (node.type === 'picklist') return placeholder ? v.union([node as v.GenericSchema, placeholder]) : node
    if (node.wrapped) return { ...node, wrapped: child(node.wrapped) }
    if (node.item) return { ...node, item: child(node.item) }
    if (node.type === 'record') return { ...node, value: child((node as Node & { value: Node }).value) }
    if (node.entries)
      return { ...node, entries: Object.fromEntries(Object.entries(node.entries).map(([k, e]) => [k, child(e)])) }
    if (node.type === 'variant' && node.options?.length === 0) return v.never()
    if (node.type === 'union' || node.type === 'variant')
      return { ...node, options: (node.options as Node[]).map(child) }
    return node
  }

  function convert(schema: unknown): JsonSchema {
    const config = { target, typeMode: 'input', errorMode: 'ignore' } as const
    const converted = toJsonSchemaDefs(
      { schema: schema as v.GenericSchema },
      {
        ...config,
        // Without its flags the pattern would refuse what the gateway accepts.
        overrideAction: ({ valibotAction, jsonSchema, errors }) =>
          valibotAction.type === 'regex' && errors ? { ...jsonSchema, pattern: undefined } : undefined,
      },
    )
    return converted.schema
  }

  return {
    definitions: () =>
      Object.fromEntries(Object.entries(named).map(([name, schema]) => [name, convert(restate(schema as Node))])),
    describe: (schema) => convert(child(schema as Node)),
  }
}
