import type { Clock, Transport } from '../src/ports/ports.ts'

/** Reports a second, for each project. */
export const INGEST_LIMIT = 2

export interface Webhook {
  body: string
  headers: Record<string, string>
}

/** What senders, people and the pager can do to one project of a gateway. */
export interface Project {
  configure(document: object): Promise<void>
  /** Whether it was taken. The only other answer that a sender can live with is "try again", so any other throws. */
  report(source: string, body: unknown): Promise<boolean>
  /** Acts on the issue of that type, and says whether there was one that allowed it. */
  act(type: string, action: 'acknowledge' | 'resolve' | 'snooze' | 'dismiss', input?: object): Promise<boolean>
  silence(type: string, seconds: number): Promise<void>
  callBack(destination: string, webhook: Webhook): Promise<void>
}

/** A gateway under test. Nothing in it runs by itself. */
export interface Subject {
  addProject(ref: string): Promise<Project>
  /** Lets the sends under way finish. */
  idle(): Promise<void>
  /** Does all that is due by the clock. */
  work(): Promise<void>
  /** Replaces the process with one that has nothing in memory. */
  restart(): Promise<void>
  close(): Promise<void>
}

export type OpenSubject = (clock: Clock, transport: Transport) => Promise<Subject>
