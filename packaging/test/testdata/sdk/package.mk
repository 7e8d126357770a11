define BuildPackage
compile:
	$$(Build/Compile)
	$$(call Package/$1/install,$(ROOT))
endef
