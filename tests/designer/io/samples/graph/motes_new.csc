<?xml version="1.0" encoding="UTF-8"?>
<simconf version="2023090101">
 <simulation>
  <title>Three motes</title>
  <radiomedium>org.contikios.cooja.radiomediums.UDGM<transmitting_range>10.0</transmitting_range></radiomedium>
  <motetype>ContikiMoteType<description>Root</description>
   <mote><interface_config>Position<pos x="0.0" y="0.0"/></interface_config><interface_config>MoteID<id>1</id></interface_config></mote>
  </motetype>
  <motetype>ContikiMoteType<description>Sender</description>
   <mote><interface_config>Position<pos x="10.5" y="0.0"/></interface_config><interface_config>MoteID<id>2</id></interface_config></mote>
   <mote><interface_config>Position<pos x="5.0" y="-8.0"/></interface_config><interface_config>MoteID<id>3</id></interface_config></mote>
  </motetype>
 </simulation>
</simconf>
