import { expect, test } from 'vitest'
import { classifyAddress, mayReach, parseEgressAllow } from '../../src/ports/egress.ts'

const examples = {
  public: '8.8.8.8 172.32.0.1 100.128.0.1 2606:4700::1111 [2606:4700::1111] ::ffff:8.8.8.8',
  loopback: '127.0.0.1 127.255.0.9 ::1 [::1] ::ffff:127.0.0.1 ::ffff:7f00:1',
  private: '10.1.2.3 172.31.255.255 192.168.0.1 100.64.0.1 fd00::1 fec0::1',
  'link-local': '169.254.1.1 fe80::1 fe80::1%eth0 ::ffff:a9fe:101',
  multicast: '224.0.0.1 ff02::1',
  reserved: `0.0.0.0 192.0.0.8 192.0.2.1 198.19.0.1 198.51.100.1 203.0.113.1 255.255.255.255 :: ::8.8.8.8
    64:ff9b::a00:1 64:ff9b:1::1 100::1 2001::1 2001:db8::1 2002:a00:1::`,
  invalid: 'example.com 127.1 0x7f.0.0.1 010.0.0.1 2130706433 1.2.3.256 ::g',
}

test.each(Object.entries(examples))('classifies %s addresses', (expected, addresses) => {
  for (const address of addresses.split(/\s+/)) expect(classifyAddress(address), address).toBe(expected)
})

test.each([
  ['', 'a.test', '8.8.8.8', true],
  ['', 'a.test', '10.0.0.1', false],
  [' 10.0.0.0/8 , fd00::/8,', 'a.test', '::ffff:10.9.9.9', true],
  ['10.0.0.0/8,fd00::/8', 'a.test', 'fd00::5', true],
  ['::ffff:10.0.0.0/104', 'a.test', '10.3.0.1', true],
  ['10.0.0.1', 'a.test', '10.0.0.2', false],
  ['::/0', 'a.test', '10.0.0.2', false],
  ['VM.internal', 'vm.internal.', '10.0.0.2', true],
  ['vm.internal', 'x.vm.internal', '10.0.0.2', false],
  ['vm.internal', 'vm.internal', 'junk', false],
])('allowing %j, %s at %s: %s', (allow, host, address, expected) => {
  expect(mayReach(parseEgressAllow(allow), host, address)).toBe(expected)
})

test.each(['10.0.0.0/33', '10.0.0.0/', '10.1', '10.0.0.256', 'vm:8428', '*.internal', 'a b'])('refuses %j', (entry) => {
  expect(() => parseEgressAllow(`localhost,${entry}`)).toThrow(`ADVISOR_EGRESS_ALLOW holds "${entry}"`)
})
