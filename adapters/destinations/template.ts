import { toValue } from 'liquidjs'
import * as v from 'valibot'
import { createLiquid, textOf } from '../../src/templates/liquid.ts'
import { converted } from '../../src/values/parse.ts'
import { cut, storable } from '../../src/values/text.ts'
import type { Outcome } from './destination.ts'
import type { Piece } from './fit.ts'

export interface MessageTemplate {
  /** The top-level names that it reads. */
  variables: string[]
  fill(scope: object): Filled
}

export type Filled = { pieces: Piece[]; fault?: undefined } | { pieces?: undefined; fault: string }

const MAX_FAULT_CHARS = 200

// A Unicode noncharacter. It goes around each value that is written, so that the values can be escaped afterwards.
const FENCE = '\ufdd0'

const liquid = createLiquid((value) => `${FENCE}${textOf(toValue(value)).replaceAll(FENCE, '')}${FENCE}`)
// These write a value without its fences.
for (const tag of ['cycle', 'increment', 'decrement']) delete liquid.tags[tag]
delete liquid.filters.raw

function compile(source: string): MessageTemplate {
  try {
    const parsed = liquid.parse(source.replaceAll(FENCE, ''))
    return {
      variables: liquid.globalVariablesSync(parsed, { partials: false }),
      fill(scope) {
        try {
          const parts = String(liquid.renderSync(parsed, scope)).split(FENCE)
          return { pieces: parts.map((text, index) => ({ text, authored: index % 2 === 0 })) }
        } catch (error) {
          // Liquid's message gives the cause and the place. The template's text is only in the stack.
          return { fault: storable(cut((error as Error).message, MAX_FAULT_CHARS)) }
        }
      },
    }
  } catch (error) {
    throw new Error(`is not a valid Liquid template: ${(error as Error).message}`)
  }
}

export const MessageTemplate = v.pipe(v.string(), converted(compile))

/** `title` stands in for the title; `text` for its detail, labels and advice. */
export const templateOptions = { title: v.optional(MessageTemplate), text: v.optional(MessageTemplate) }

export interface Templates {
  title?: MessageTemplate
  text?: MessageTemplate
}

export function plainText(pieces: readonly Piece[]): string {
  return pieces.map((piece) => piece.text).join('')
}

export function templateWarning(option: string, fault: string): string {
  return `the ${option} template failed, so the standard message was sent: ${fault}`
}

export function withWarning(outcome: Outcome, warning: string | undefined): Outcome {
  return outcome.status === 'delivered' && warning ? { ...outcome, warning } : outcome
}
