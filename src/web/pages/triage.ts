import * as v from 'valibot'
import { ActionInput, actionOf, actOnIssues, CommentInput, commentOnIssue } from '../../app/actions.ts'
import { ACTIONS, type ActionName } from '../../model/command.ts'
import { PositiveDuration } from '../../values/duration.ts'
import { MAX_PAGE } from '../../values/limits.ts'
import { parse } from '../../values/parse.ts'
import { localPath } from '../links.ts'
import { done, failed, type ProjectPage, type ProjectVisit, type Reply } from '../page.ts'
import { capital, plural } from '../parts/text.tsx'

const DONE: Record<ActionName, string> = {
  acknowledge: 'Acknowledged',
  snooze: 'Snoozed',
  resolve: 'Resolved',
  dismiss: 'Dismissed',
  reopen: 'Reopened',
}

const Choice = v.object({
  action: v.picklist(ACTIONS),
  issues: v.pipe(v.array(v.string()), v.minLength(1, 'select at least one'), v.maxLength(MAX_PAGE)),
})

async function act({ gateway, ref, user, fields, now, to }: ProjectVisit): Promise<Reply> {
  const back = localPath(fields.get('back')) ?? to('/issues')
  // The snooze menu's buttons send only their duration.
  const { action, issues } = parse(Choice, { action: fields.get('do') ?? 'snooze', issues: fields.all('id') })
  const input = parse(ActionInput, { reason: fields.get('reason'), actor: user.session.person })
  if (fields.get('unless_worse') && (action === 'dismiss' || action === 'snooze')) input.unless_worse = true
  if (action === 'snooze')
    input.for = parse(PositiveDuration, fields.get('for') ?? fields.get('other') ?? '', ['snooze'])
  const { count, rejected } = await actOnIssues(gateway, ref, issues, actionOf(action, input, user.caller, now))
  const did = `${DONE[action]} ${plural(count, 'issue')}.`
  const [first] = rejected
  if (!first) return done(back, did)
  return failed(back, count > 0 ? `${did} Left ${rejected.length}: ${first.error}.` : `${capital(first.error)}.`)
}

async function comment({ gateway, ref, user, fields, param, to }: ProjectVisit): Promise<Reply> {
  const input = parse(CommentInput, { body: fields.get('body') ?? '', actor: user.session.person })
  await commentOnIssue(gateway, ref, param('id'), input, user.caller)
  return done(to(`/issues/${param('id')}`), 'Comment added.')
}

export const triagePages: ProjectPage[] = [
  { method: 'POST', path: '/issues/act', scope: 'write', handle: act },
  { method: 'POST', path: '/issues/:id/comments', scope: 'write', handle: comment },
]
