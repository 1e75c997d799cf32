import * as v from 'valibot'
import { type ConfigVersion, getConfig, getConfigVersions, VersionNumber } from '../../app/config.ts'
import { numberPaging } from '../../app/paging.ts'
import { queryOf } from '../../http/mount.ts'
import { parse } from '../../values/parse.ts'
import { type Html, type ProjectPage, type ProjectVisit, useProject, type View } from '../page.ts'
import { Card, Heading, Pager } from '../parts/blocks.tsx'
import { Changes, yamlOf } from '../parts/changes.tsx'
import { Ago, Code } from '../parts/text.tsx'

export function History({ versions }: { versions: v.InferOutput<typeof ConfigVersion>[] }): Html {
  const { to } = useProject()
  return (
    <ol class="entries">
      {versions.map(({ version, actor, created_at }) => (
        <li>
          <span class="clip">
            <a href={to(`/config/versions/${version}`)}>Version {version}</a> <small>{actor}</small>
          </span>
          <Ago at={created_at} />
        </li>
      ))}
    </ol>
  )
}

async function showVersions({ gateway, c, ref, to }: ProjectVisit): Promise<View> {
  const { items, next_cursor } = await getConfigVersions(gateway, ref, parse(v.object(numberPaging), queryOf(c)))
  const body = (
    <div class="narrow">
      <Heading title="History" parent={['Configuration', to('/config')]} />
      <div class="card">{items.length > 0 ? <History versions={items} /> : 'No document has been saved yet.'}</div>
      <Pager next={next_cursor} />
    </div>
  )
  return { title: 'History', body }
}

async function showVersion({ gateway, ref, overview, param, to, can }: ProjectVisit): Promise<View> {
  const { version, document } = await getConfig(gateway, ref, parse(VersionNumber, param('version'), ['version']))
  const previous = await getConfig(gateway, ref, Math.max(0, version - 1))
  const inForce = version === overview.config_version
  const body = (
    <div class="narrow">
      <Heading title={`Version ${version}`} parent={['Configuration', to('/config')]} about={inForce && 'In force.'}>
        {can('admin') && !inForce && (
          <a class="button" href={to('/config', { from: String(version) })}>
            Restore in the editor
          </a>
        )}
      </Heading>
      <Card title="What it changed">
        <Changes before={previous.document} after={document} />
      </Card>
      <Card title="Document">
        <Code text={yamlOf(document)} label="the document" />
      </Card>
    </div>
  )
  return { title: `Version ${version}`, body }
}

export const configHistoryPages: ProjectPage[] = [
  { method: 'GET', path: '/config/versions', scope: 'read', handle: showVersions },
  { method: 'GET', path: '/config/versions/:version', scope: 'read', handle: showVersion },
]
