import * as v from 'valibot'
import { authenticate } from '../../app/access.ts'
import { hasScope } from '../../values/access.ts'
import { parse } from '../../values/parse.ts'
import { Refusal } from '../../values/refusal.ts'
import { localPath } from '../links.ts'
import {
  done,
  orAgain,
  type Page,
  type ProjectPage,
  type ProjectVisit,
  type Reply,
  type View,
  type Visit,
} from '../page.ts'
import { Card, Facts, Heading } from '../parts/blocks.tsx'
import { Faults, Field, Form } from '../parts/form.tsx'
import { capital } from '../parts/text.tsx'
import { forgetSession, revokeSession, saveSession, THEMES } from '../session.ts'

const Profile = v.object({
  name: v.optional(v.pipe(v.string(), v.trim(), v.maxLength(100, 'must be at most 100 characters')), ''),
  theme: v.optional(v.picklist(THEMES), 'system'),
  shortcuts: v.optional(v.picklist(['on', 'off']), 'on'),
})

const NAME_HINT = 'Shown beside your comments and actions.'

function signInForm({ c, root, fields }: Visit, refusal?: Refusal): View {
  const body = (
    <Form action={root('/sign-in')} class="card stack sign-in">
      <h1>Sign in</h1>
      <Faults refusal={refusal} />
      <input type="hidden" name="next" value={fields.get('next') ?? c.req.query('next')} />
      <div class="field">
        <label for="token">Token</label>
        <input
          id="token"
          name="token"
          type="password"
          required
          autofocus
          autocomplete="current-password"
          aria-describedby="token-hint"
        />
        <small id="token-hint">
          A project's token, or the operator's: <code>ADVISOR_ADMIN_TOKEN</code>, or else the file that the gateway
          named when it started.
        </small>
      </div>
      <Field name="name" label="Your name" hint={`Optional. ${NAME_HINT}`} />
      <button type="submit" class="primary">
        Sign in
      </button>
    </Form>
  )
  return { title: 'Sign in', body }
}

async function signIn({ gateway, c, fields, root, user }: Visit): Promise<Reply> {
  const { name, ...settings } = parse(Profile, { ...user?.session, name: fields.get('name') })
  const token = fields.get('token')?.trim() ?? ''
  if (!hasScope(await authenticate(gateway, token), 'read')) {
    throw new Refusal('forbidden', 'the token needs the read scope to sign in')
  }
  // Once its cookie is replaced, nobody could sign out of it.
  if (user) await revokeSession(gateway, user.session)
  saveSession(gateway, c, { token, person: name, ...settings, csrf: crypto.randomUUID() })
  return { location: localPath(fields.get('next')) ?? root('/') }
}

async function signOut({ gateway, c, root, user }: Visit): Promise<Reply> {
  if (user) await revokeSession(gateway, user.session)
  forgetSession(gateway, c)
  return done(root('/sign-in'), 'Signed out.')
}

function accountForm({ user: { session, caller }, to, root }: ProjectVisit, refusal?: Refusal): View {
  const themes = Object.fromEntries(THEMES.map((theme) => [theme, capital(theme)]))
  const body = (
    <div class="narrow">
      <Heading title="Account" about="These settings are kept in this browser." />
      <Form action={to('/account')} class="card stack">
        <Faults refusal={refusal} />
        <div class="across">
          <Field name="name" label="Your name" value={session.person} hint={NAME_HINT} />
          <Field name="theme" label="Theme" value={session.theme} options={themes} />
          <Field
            name="shortcuts"
            label="Keyboard shortcuts"
            value={session.shortcuts}
            options={{ on: 'On', off: 'Off' }}
          />
        </div>
        <div class="buttons">
          <button type="submit" class="primary">
            Save
          </button>
        </div>
      </Form>
      <Card title="Signed in with">
        <Facts
          of={[
            ['Token', caller.name],
            ['Project', caller.projectRef ?? 'All projects'],
            ['Scopes', caller.scopes.join(', ')],
          ]}
        />
        <Form action={root('/sign-out')}>
          <button type="submit">Sign out</button>
        </Form>
      </Card>
    </div>
  )
  return { title: 'Account', body }
}

async function saveAccount({ gateway, c, user, fields, to }: ProjectVisit): Promise<Reply> {
  const { name, ...settings } = parse(Profile, fields.pick('name', 'theme', 'shortcuts'))
  saveSession(gateway, c, { ...user.session, person: name, ...settings })
  return done(to('/account'), 'Saved.')
}

export const signInPages: Page<Visit>[] = [
  { method: 'GET', path: '/sign-in', handle: (visit) => signInForm(visit) },
  { method: 'POST', path: '/sign-in', handle: (visit) => orAgain(visit, signIn, signInForm) },
  { method: 'POST', path: '/sign-out', handle: signOut },
]

export const accountPages: ProjectPage[] = [
  { method: 'GET', path: '/account', scope: 'read', handle: (visit) => accountForm(visit) },
  { method: 'POST', path: '/account', scope: 'read', handle: (visit) => orAgain(visit, saveAccount, accountForm) },
]
