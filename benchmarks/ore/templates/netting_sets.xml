<NettingSetDefinitions>
  <NettingSet>
    <NettingSetId>$netting_set</NettingSetId>
    <ActiveCSAFlag>false</ActiveCSAFlag>
  </NettingSet>
</NettingSetDefinitions>
