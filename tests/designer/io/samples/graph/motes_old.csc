<?xml version="1.0" encoding="UTF-8"?>
<simconf>
 <simulation>
  <title>Three motes</title>
  <radiomedium>se.sics.cooja.radiomediums.DirectedGraphMedium
   <edge><source>1</source><dest>DGRMDestinationRadio<radio>2</radio><ratio>0.9</ratio></dest></edge>
   <edge><source>Sky 2</source><dest>DGRMDestinationRadio<radio>3</radio><ratio>0.5</ratio></dest></edge>
  </radiomedium>
  <mote><interface_config>Position<x>0.0</x><y>0.0</y><z>0.0</z></interface_config><interface_config>MoteID<id>1</id></interface_config></mote>
  <mote><interface_config>Position<x>10.5</x><y>0.0</y><z>0.0</z></interface_config><interface_config>MoteID<id>2</id></interface_config></mote>
  <mote><interface_config>Position<x>5.0</x><y>-8.0</y><z>0.0</z></interface_config><interface_config>MoteID<id>3</id></interface_config></mote>
 </simulation>
 <plugin>TimeLine<plugin_config><mote>0</mote><mote>1</mote></plugin_config></plugin>
</simconf>
