import type { Labels } from '../../model/finding.ts'
import type { Content } from '../../model/issue.ts'
import { textOf } from '../../templates/liquid.ts'
import { isObject } from '../../values/parse.ts'

type Prose = Pick<Content, 'metadata' | 'title' | 'detail' | 'remediation'>

/** An alert's own annotations. Any other issue gets the customary ones, made from its prose. */
export function annotationsOf({ metadata, title, detail, remediation }: Prose): Labels {
  const { annotations } = metadata
  if (isObject(annotations))
    return Object.fromEntries(Object.entries(annotations).map(([name, value]) => [name, textOf(value)]))
  const advice = remediation && { [/^https?:\/\/\S+$/.test(remediation) ? 'runbook_url' : 'runbook']: remediation }
  return { summary: title, ...(detail && { description: detail }), ...advice }
}
