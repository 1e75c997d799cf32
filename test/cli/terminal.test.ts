import { expect, test } from 'vitest'
import { table } from '../../src/cli/terminal.ts'

const columns = { ID: (row) => row[0], TITLE: (row) => row[1], STATE: (row) => row[2] }
const rows = [
  ['0123456789abcdef', 'The disk is almost full', 'open'],
  ['b', '磁盘已满', null],
]

test('a table cuts prose to the terminal, never an id, and lines up wide characters', () => {
  expect(table(rows, columns, 30).split('\n')).toEqual([
    'ID                TITLE         STATE',
    '0123456789abcdef  The disk is…  open',
    'b                 磁盘已满      -',
  ])
  expect(table(rows, columns, Infinity)).toContain('The disk is almost full  open')
})
