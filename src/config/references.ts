/** Text that looks like a `${…}` reference, written so that the reader of a config file leaves it as it is. */
export function escapeReferences(text: string): string {
  return text.replace(/\$(?=\{(?:file:[^}]+|[A-Za-z_]\w*)\})/g, '$$$$')
}
