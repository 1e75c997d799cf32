import type { Html } from '../page.ts'

const RING = 'M14 8A6 6 0 1 1 2 8a6 6 0 0 1 12 0Z'

const PATHS = {
  inbox: 'M2 9l2-6h8l2 6v4H2Zm0 0h3.5l1 1.5h3l1-1.5H14',
  silence: 'M4 6.5V9l-1.5 2.5H10M6 3a4 4 0 0 1 6 3.5V9M6.5 14h3M2 2l12 12',
  send: 'M14 2 2 6.5l5 2.5 2.5 5ZM7 9l7-7',
  noise: 'M3 13V9m3.3 4V3m3.4 10V6M13 13v-2.5',
  source: 'M2 8h8M7 5l3 3-3 3M9.5 2.5h4v11h-4',
  check: `${RING}M5.5 8.2l1.8 1.8 3.2-3.8`,
  config: 'M2 5h6m3 0h3M2 11h3m3 0h6M8 3v4h3V3ZM5 9v4h3V9Z',
  book: 'M8 4C6.5 3 4 2.8 2 3v9.5c2-.2 4.5 0 6 1 1.5-1 4-1.2 6-1V3c-2-.2-4.5 0-6 1Zm0 0v9.5',
  key: 'M8 10.5a3 3 0 1 1-6 0 3 3 0 0 1 6 0Zm-.8-2.2L13 2.5M11 4.5l2 2',
  keyboard: 'M1.5 4h13v8h-13ZM5 9.5h6M4 6.5h.5m2 0H7m2 0h.5m2 0h.5',
  person: 'M10.5 5a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0ZM3 14c0-5.5 10-5.5 10 0',
  switch: 'M5 6l3-3 3 3M5 10l3 3 3-3',
  down: 'M4.5 6.5 8 10l3.5-3.5',
  search: 'M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0Zm-1.2 3.3L14 14',
  plus: 'M8 3v10M3 8h10',
  close: 'M4.5 4.5l7 7m0-7-7 7',
  download: 'M8 2v8M5 7l3 3 3-3M3 13.5h10',
  out: 'M7 3.5H3V13h9.5V9M9.5 2.5h4v4m0-4L7.5 8.5',
  tick: 'M3 8.5l3.2 3L13 4.5',
  eye: 'M1.5 8C4.5 2.5 11.5 2.5 14.5 8 11.5 13.5 4.5 13.5 1.5 8Zm8.2 0a1.7 1.7 0 1 1-3.4 0 1.7 1.7 0 0 1 3.4 0Z',
  clock: `${RING}M8 5v3.2l2 1.3`,
  ban: `${RING}M3.8 3.8l8.4 8.4`,
  again: 'M3 3v3.5h3.5M3.3 6.3A5 5 0 1 1 3.5 10.2',
  comment: 'M2.5 3h11v8H7l-3 2.5V11H2.5Z',
  bolt: 'M9 2 3.5 9H8l-1 5 5.5-7H8Z',
  pencil: 'M3 13l.5-3L11 2.5 13.5 5 6 12.5Z',
} as const
export type IconName = keyof typeof PATHS

export function Icon({ name }: { name: IconName }): Html {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  )
}
