import type { Fault } from '../../values/refusal.ts'
import type { Html } from '../page.ts'

/** A text area with numbered lines. Each fault marks its line, and is written at the end of it. */
export function Editor({ text, faults, readonly }: { text: string; faults: Fault[]; readonly: boolean }): Html {
  const lines = text.split('\n')
  return (
    <div class="editor">
      <ol aria-hidden="true">
        {lines.map((line, index) => {
          const here = faults.filter((fault) => fault.line === index + 1)
          return here.length === 0 ? (
            <li />
          ) : (
            <li id={`line-${index + 1}`} class="faulty">
              <span>{line}</span> ← {here.map(({ message }) => message).join('; ')}
            </li>
          )
        })}
      </ol>
      <textarea
        name="document"
        aria-label="The project document, in YAML"
        rows={lines.length}
        wrap="off"
        spellcheck={false}
        autocapitalize="off"
        readonly={readonly}
      >{`\n${text}`}</textarea>
    </div>
  )
}
