/** Breaks out of text, an attribute, a text area and the title, then tries to leave a mark. */
export const MARKUP = `"'></textarea></title><img src=x onerror="window.ran=1" data-injected><script>window.ran=1</script>`

export const MARKED_FINDING = {
  type: `logs/${MARKUP}`,
  fingerprint: MARKUP,
  severity: 'ERROR',
  title: MARKUP,
  detail: `${MARKUP} javascript:window.ran=1 https://example.com/a?b="onclick="window.ran=1\n\n\`\`\`\n${MARKUP}\n\`\`\``,
  remediation: 'javascript:window.ran=1',
  link: 'javascript:window.ran=1',
  categories: [MARKUP],
  labels: { [MARKUP]: MARKUP },
  metadata: { [MARKUP]: MARKUP },
  source: { kind: MARKUP, ref: MARKUP },
}
