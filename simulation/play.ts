import { type Transport, TransportError } from '../src/ports/ports.ts'
import { type Script, TICK_SECONDS } from './script.ts'
import type { OpenSubject, Subject } from './subject.ts'
import type { Finding } from './world/on-call.ts'
import type { PagerEvent } from './world/pager.ts'
import { World } from './world/world.ts'

const START = Date.parse('2027-01-04T09:00:00Z')
/** After a script's last step, enough for a lease to run out or a retry to come, and then for the stated times. */
const AFTERMATH_SECONDS = 600
const RESTART_AT_SECONDS = 400

/** A breach of a statement, an answer that nobody should get, or a difference between stores. Times are a script's. */
export type Failure = Finding | { statement: 'answers' | 'agrees'; of: 'the gateway'; at: number; what: string }

export interface Run {
  failures: Failure[]
  /** What the pagers were sent. */
  requests: string[]
}

export type Player = (scripts: readonly Script[]) => Promise<Run[]>

interface Playing extends Run {
  world: World
  endsAt: number
}

/** Plays scripts side by side on one clock, each in a project of its own, since most of a tick's cost is shared. */
export async function play(scripts: readonly Script[], open: OpenSubject): Promise<Run[]> {
  let now = START
  const runs: Playing[] = []
  const transport: Transport = async ({ url, body = '' }) => {
    const [, host = '', index] = /^https:\/\/(\w+).*\/s(\d+)$/.exec(url) ?? []
    const { world, requests, endsAt } = runs[Number(index)] as Playing
    const event = JSON.parse(body) as PagerEvent
    const about = event.payload ? ` ${event.payload.class} ${event.payload.severity}` : ''
    const status = world.answer(host, event, now)
    if (now <= endsAt)
      requests.push(`${secondsOf(now)} ${host} ${event.event_action} …${event.dedup_key.slice(28)}${about} → ${status}`)
    if (status === 'timeout') throw new TransportError('timeout', 'the pager did not answer')
    return { status, headers: {}, body: status === 400 ? 'Invalid routing key' : '', truncated: false }
  }

  // The gateway's jitter would make a seed fail only now and then.
  const { random } = Math
  Math.random = () => 0.1
  const subject = await open(() => now, transport)
  try {
    for (const [index, script] of scripts.entries()) {
      const world = new World(script, await subject.addProject(`s${index}`), `s${index}`, START)
      runs.push({ world, endsAt: START + lengthOf(script) * 1000, failures: [], requests: [] })
    }
    for (let playing = runs; playing.length > 0; now += TICK_SECONDS * 1000) {
      if (secondsOf(now) === RESTART_AT_SECONDS) await subject.restart()
      await tick(playing, subject, now)
      for (const { world, endsAt, failures } of playing) {
        world.onCall.observe(now)
        if (now === endsAt)
          failures.push(...world.onCall.findings(now).map((each) => ({ ...each, at: secondsOf(each.at) })))
      }
      playing = playing.filter(({ endsAt, failures }) => now < endsAt && failures.length === 0)
    }
  } finally {
    await subject.close()
    Math.random = random
  }
  return runs.map(({ failures, requests }) => ({ failures, requests }))
}

/** Each world makes one request, and all that it sets off is over before the next, so that a run can be repeated. */
async function tick(playing: readonly Playing[], subject: Subject, now: number): Promise<void> {
  let busy = playing.map(({ world, failures }) => ({ requests: world.tick(now), failures }))
  while (busy.length > 0) {
    const answers: Promise<unknown>[] = []
    busy = busy.filter(({ requests, failures }) => {
      const { done, value } = requests.next()
      const fail = ({ message: what }: Error): number =>
        failures.push({ statement: 'answers', of: 'the gateway', at: secondsOf(now), what })
      if (!done) answers.push(value.catch(fail))
      return !done
    })
    await Promise.all(answers)
    await subject.idle()
  }
  await subject.work()
}

function lengthOf({ steps }: Script): number {
  return Math.max(0, ...steps.map((step) => step.at + ('for' in step ? step.for : 0))) + AFTERMATH_SECONDS
}

function secondsOf(at: number): number {
  return (at - START) / 1000
}
